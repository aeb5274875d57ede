import gc
import os
import sys
from contextlib import ExitStack

# The tests run side by side, and a BLAS pool in each would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# They start hundreds of processes, and each would compile the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
gc.set_threshold(20_000)

# The longest tests are in the first folders. Begun last, they would leave other processes idle.
FOLDERS = ["project", "faults", "browser", "worker", "pages", "estimator", "api", "cli", "uploads"]

import pytest  # noqa: E402

pytest.register_assert_rewrite("tests.support")

from tests.support import data  # noqa: E402
from tests.support.deployment import MODES, Deployment  # noqa: E402
from tests.support.quick import quick  # noqa: E402
from tests.support.servers import Postgres  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="one case of each test that is not slow")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        items[:] = quick(items)
    items.sort(key=lambda item: (*FOLDERS, folder := item.path.parent.name).index(folder))
    gc.freeze()  # or each full collection would walk every library and test


@pytest.fixture
def without_demand(monkeypatch):
    """For studies of the rates, which would spend half of their time on it."""
    monkeypatch.setattr("estimator.daily.fit.fit_demand", lambda *_, **__: (None, None, {}))


@pytest.fixture(scope="session")
def real_csv():
    if not data.real_campaign_path():
        pytest.skip(data.NO_REAL_CAMPAIGN)
    return data.real_campaign_csv()


@pytest.fixture(scope="session")
def real(real_csv):
    return data.real_campaign()


@pytest.fixture(scope="session")
def real_report():
    """Finds one of the real campaigns by its name."""
    return lambda name: data.real_report(name) or pytest.skip(data.NO_REAL_CAMPAIGN)


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.close()


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    """A running service that tests share, so they must leave it open and working."""
    with Deployment(tmp_path_factory.mktemp("embedded"), may_fork=True) as deployment:
        yield deployment.start()


@pytest.fixture(scope="session")
def celery(tmp_path_factory, postgres):
    with Deployment(tmp_path_factory.mktemp("celery"), postgres, may_fork=True) as deployment:
        yield deployment.start()


@pytest.fixture(params=MODES)
def mode(request):
    return request.param


@pytest.fixture
def service(request, mode):
    """The shared service, in each way of running."""
    return request.getfixturevalue(mode)


@pytest.fixture
def deploy(request, tmp_path_factory):
    """Makes services of the test's own, not yet started."""
    with ExitStack() as stack:

        def make(mode="embedded", postgres=None, **settings):
            if mode == "celery" and not postgres:
                postgres = request.getfixturevalue("postgres")
            folder = tmp_path_factory.mktemp(mode)
            return stack.enter_context(Deployment(folder, postgres, may_fork=True, **settings))

        yield make
