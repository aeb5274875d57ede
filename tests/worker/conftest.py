import pytest

from worker.job_settings import JobSettings
from worker.store.database import create_engine


@pytest.fixture(params=["sqlite", "postgres"])
def empty_database(request, tmp_path):
    url = (
        request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    )
    engine = create_engine(JobSettings(data_dir=tmp_path, database_url=url))
    yield engine
    engine.dispose()
