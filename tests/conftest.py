import os

import pytest

from tests.support import data

# The tests run side by side, and a BLAS pool in each would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def real_csv():
    if not data.real_campaign_path():
        pytest.skip(data.NO_REAL_CAMPAIGN)
    return data.real_campaign_csv()


@pytest.fixture(scope="session")
def real(real_csv):
    return data.real_campaign()
