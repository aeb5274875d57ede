"""One campaign, as each platform writes it."""

import gzip

import numpy as np
import pytest

from service.errors import InvalidUploadError
from tests.support.campaigns import read
from tests.support.data import EXPORTS
from worker.fitting import run_fit

CAUSES = {
    "damaged-count.csv": ["line 702", '"impressions"', '"1,29"', "whole number"],
    "name-errors.csv": ['column "Keyword"', '"#NAME?"', "spreadsheet"],
    "negative-count.csv": ["line 702", '"impressions"', '"-5"', "negative"],
    "no-date-column.csv": ["No date column", "segment the report by day", "headers found"],
    "no-impressions-column.csv": ["No impressions column", '"Day", "Keyword", "Clicks"'],
    "three-keywords.csv": ["3 of the 3", "at least 10"],
    "weekly-rows.csv": ["weekly", "Segment the report by day"],
}


def weights(content):
    upload = read(content)
    model = run_fit(upload.inputs, upload.options).model
    assert (upload.summary.keywords_used, upload.summary.days) == (40, 63)
    return np.concatenate([model.beta, model.impact_indices, model.impact_coefficients])


@pytest.mark.parametrize("name", sorted(p.name for p in EXPORTS.iterdir() if p.is_file()))
def test_every_export_gives_the_fit_of_the_clean_file(name):
    expected = weights((EXPORTS / "clean.csv").read_bytes())
    assert weights((EXPORTS / name).read_bytes()) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", sorted(p.name for p in (EXPORTS / "refuse").iterdir()))
def test_every_bad_export_is_refused_by_its_cause(name):
    with pytest.raises(InvalidUploadError) as refusal:
        read(gzip.compress((EXPORTS / "refuse" / name).read_bytes()))
    for phrase in CAUSES[name]:
        assert phrase in str(refusal.value)


def test_the_summary_says_what_was_used_and_skipped():
    summary = read((EXPORTS / "google-keywords-table.csv").read_bytes()).summary
    assert summary.columns.items() >= {"impressions": "Impr.", "keyword": "Keyword"}.items()
    assert summary.rows_skipped == summary.skipped.total > 0


def test_the_real_campaign_is_read_as_the_paper_has_it(real_csv, real):
    upload = read(real_csv)
    order = np.argsort([int(keyword.label) for keyword in upload.keywords])
    np.testing.assert_allclose(upload.inputs.steady.curves()[order], real[0])
    np.testing.assert_allclose(upload.inputs.steady.response()[order], real[1])
