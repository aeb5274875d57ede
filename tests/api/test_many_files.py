"""A year of daily files, on a server that may open only a few."""

import resource

import pytest

from tests.support.answers import dumped, grouped, records
from tests.support.campaigns import HEADER, as_csv, sample
from tests.support.dialects import zipped

CAMPAIGN = sample(n=12, p=365)
PADDING = b" " * 70_000  # or a file would be small enough to stay in memory


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it sets another process's limit")
def test_365_files_with_256_open_files_allowed(deploy):
    days = list(grouped(CAMPAIGN.rows(), 1).values())
    files = [as_csv([HEADER, *rows]) + PADDING for rows in days[:300]]
    files += [dumped(records(rows)) + PADDING for rows in days[300:]]
    with deploy() as service:
        resource.prlimit(service.start().api.pid, resource.RLIMIT_NOFILE, (256, 256))
        for sent in (files, [zipped(files)]):
            response = service.client.post("/fits", files=[("file", content) for content in sent])
            assert response.status_code == 202, response.text
            fit = service.finished(response.json()["id"])
            data = fit["data"]
            assert fit["status"] == "succeeded"
            assert (data["days"], data["keywords_used"], len(data["files"])) == (365, 12, 365)
