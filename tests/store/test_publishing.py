import errno
import os

import pytest

from quantail import sql
from quantail.core import relations
from quantail.core.files import SCRATCH
from quantail.store import published_copy
from quantail.store.published_copy import PublishedCopy
from tests.support import minute_bars


def test_precomputed_views_follow_a_load_as_well_as_a_refresh(copy):
    def assert_current():
        for view in (view for view in relations.declared().values() if view.is_precomputed):
            live = copy.rows(f"select {view.projection} from ({sql.view(view.name)}) order by all")
            assert copy.rows(f"from {view.name} order by all") == live

    assert copy.column("select distinct provisional from latest_risk") == [None]
    copy.load(minute_bars(1), "A", replace=True)
    assert "has changed since" in copy.value("select distinct provisional from latest_risk where symbol = 'A'")
    assert_current()
    copy.refresh()
    assert not copy.rows("from latest_risk where provisional like '%has changed since%'")
    assert_current()


@pytest.mark.parametrize("is_supported", [True, False])
def test_the_copy_is_whole_with_or_without_the_systems_help(tmp_path, monkeypatch, is_supported):
    def refuse(*_):
        raise OSError(errno.EXDEV, "not here")

    monkeypatch.setattr(published_copy, "_STEP_BYTES", 1000)
    if not is_supported:
        monkeypatch.setattr(os, "copy_file_range", refuse, raising=False)
    (tmp_path / SCRATCH).mkdir()
    (tmp_path / "warehouse.duckdb").write_bytes(content := os.urandom(4500))
    PublishedCopy(tmp_path).move_to(tmp_path / "draft")
    PublishedCopy(tmp_path).drop()
    assert (tmp_path / "draft").read_bytes() == content
    assert not list((tmp_path / SCRATCH).iterdir())
