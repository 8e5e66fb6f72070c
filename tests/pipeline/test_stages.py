"""What follows from the stages' declarations, and the layers that import-linter cannot see."""

import re
from datetime import timedelta
from functools import partial

import pytest

from quantail.core import relations
from quantail.export.stage_graph import with_stages
from quantail.pipeline import stages
from quantail.pipeline.by_symbol import Computed, run_by_symbol
from quantail.pipeline.stage import Stage
from quantail.store.manifest import read_manifest
from tests.support import PROJECT, command, minute_bars


def test_every_input_and_output_is_a_declared_relation():
    used = {name for stage in stages.declared() for name in (*stage.inputs, *stage.member_inputs, *stage.all_outputs)}
    assert used <= relations.declared().keys()


def test_all_that_a_refresh_stores_is_a_stages_output(built):
    outputs = {name for stage in stages.declared() for name in stage.all_outputs}
    assert read_manifest(built.root).results.keys() - outputs == {"issued_log"}


def test_the_architecture_page_shows_the_declared_stages():
    page = (PROJECT / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert "daily --> forecast" in page
    assert with_stages(page) == page, "run `make reference`"


@pytest.fixture
def added_stage(monkeypatch):
    """A stage that depends on `grace_hours` and reads `daily`. Gives the cutoff of each of its runs."""
    cutoffs = []

    def compute(con, settings):
        cutoffs.extend(str(day) for (day,) in con.sql("select cutoff from task_symbols").fetchall())
        return Computed({})

    stage = Stage(
        name="added",
        label="added",
        inputs={"daily": timedelta(5)},
        settings=lambda subject: (subject.settings.grace_hours,),
        run=partial(run_by_symbol, compute),
    )
    monkeypatch.setattr(stages, "declared", partial(list, [stage, *stages.declared()]))
    stages.in_order.cache_clear()
    yield cutoffs
    stages.in_order.cache_clear()


def test_a_declaration_is_enough_for_order_and_invalidation(wh, added_stage):
    bars = minute_bars(4)
    wh.run(bars[:1170])
    wh.run(bars[1170:])
    wh.refresh()
    wh.configure("refit_every = 7")
    wh.refresh()
    # New data redoes `daily` from the session before it. Settings that it does not depend on redo nothing.
    assert added_stage == ["0001-01-01", "2024-01-04"]
    wh.configure("grace_hours = 3")
    wh.refresh()
    assert added_stage[2:] == ["0001-01-01"]


def test_no_module_is_named_in_a_string_outside_its_own_package():
    package = PROJECT / "quantail"
    assert len(list(package.glob("*.py"))) <= 8
    for folder in (path for path in package.iterdir() if (path / "__init__.py").exists()):
        for path in folder.rglob("*.py"):
            named = re.findall(
                r"(?:import_module|PackageLoader)\(f?\"quantail\.(\w+)", path.read_text(encoding="utf-8")
            )
            assert set(named) <= {folder.name}, path


def test_the_version():
    assert re.fullmatch(r"quantail \d+\.\d+\.\d+\n", command("--version").stdout)
