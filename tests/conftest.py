import shutil

import duckdb
import pytest
from hypothesis import HealthCheck, settings

import quantail
from tests.support import Warehouse

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    # The slow files go first, so that neither core is left idle at the end.
    items.sort(
        key=lambda item: not item.nodeid.startswith(("tests/test_", "tests/pipeline", "tests/store", "tests/dqf"))
    )


@pytest.fixture(scope="session")
def con():
    with quantail.register(duckdb.connect(config={"autoinstall_known_extensions": "false"})) as connection:
        yield connection


@pytest.fixture
def wh(tmp_path):
    return Warehouse(tmp_path / "wh")


@pytest.fixture(scope="session")
def markets():
    return {
        name: quantail.simulate(name, 320, 300, bad_prints=0.001, seed=seed) for seed, name in enumerate(("A", "B"))
    }


@pytest.fixture(scope="session")
def built(tmp_path_factory, markets):
    """Two simulated symbols with forecasts. Tests that change a warehouse take `copy`."""
    warehouse = Warehouse(tmp_path_factory.mktemp("built") / "wh")
    for market in markets.values():
        warehouse.load(market.ticks, symbol=None)
    warehouse.refresh()
    return warehouse


@pytest.fixture
def copy(built, wh):
    shutil.copytree(built.root, wh.root)
    return wh
