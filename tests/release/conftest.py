import pytest

from tests.release.archive import add_next_day, unpack


@pytest.fixture(scope="session")
def carried_on(tmp_path_factory):
    """The released warehouse, one day and one refresh later. Tests only read it."""
    wh = unpack(tmp_path_factory.mktemp("carried_on"))
    add_next_day(wh)
    return wh
