import pytest

from estimator import fit, resample
from tests.support.campaigns import SMALL, sample
from tests.support.servers import Postgres


class Job:
    """A fit that lasts long enough to be disturbed, and the numbers that it must end with."""

    def __init__(self, campaign, resamples):
        self._csv, self._resamples = campaign.csv(), resamples
        self._coefficients = sorted(fit(*campaign.model_scale).impact_coefficients)
        self._error = None
        if resamples:
            self._error = resample(*campaign.model_scale, resamples, seed=0).out_of_sample_error

    def submit(self, service):
        return service.submit(self._csv, resamples=self._resamples)

    def assert_succeeds(self, service, fit_id):
        done = service.finished(fit_id)
        assert done["status"] == "succeeded", done["error"]
        found = sorted(point["coefficient"] for point in done["result"]["points_of_impact"])
        assert found == pytest.approx(self._coefficients)
        assert done["result"]["diagnostics"]["out_of_sample_error"] == pytest.approx(self._error)
        return done


@pytest.fixture(scope="session")
def quick():
    return Job(SMALL, resamples=0)


@pytest.fixture(scope="session")
def long():
    return Job(sample(seed=3), resamples=400)


@pytest.fixture
def own_postgres():
    server = Postgres()
    yield server
    server.close()
