import pytest

from worker.database import create_engine
from worker.settings import JobSettings


@pytest.fixture(params=["sqlite", "postgres"])
def empty_database(request, tmp_path):
    url = (
        request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    )
    engine = create_engine(JobSettings(data_dir=tmp_path, database_url=url))
    yield engine
    engine.dispose()
