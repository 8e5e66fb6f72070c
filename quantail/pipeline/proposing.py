"""Prices the risk of proposed positions, by running a portfolio's stages on them in a temporary folder."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from quantail import sql
from quantail.core.engine import open_engine, register_rows
from quantail.core.errors import OptionError, PortfolioError
from quantail.core.files import SCRATCH
from quantail.core.limits import Limits
from quantail.core.progress import Progress
from quantail.pipeline import stages
from quantail.pipeline.api import refresh
from quantail.pipeline.runner import run_stages
from quantail.pipeline.stage import Subject
from quantail.pipeline.tasks import Runner
from quantail.portfolios.composition import Composition
from quantail.portfolios.defining import portfolio_settings
from quantail.portfolios.reading import compose, read_files, record_members
from quantail.portfolios.stored import require_refreshed
from quantail.portfolios.trades import price_trades
from quantail.settings import settings_file
from quantail.settings.portfolios import SCENARIOS, Portfolio
from quantail.store.connection import connect_plain
from quantail.store.database import Changes, publish
from quantail.store.manifest import Manifest, read_manifest
from quantail.store.results import RESULTS_VERSION
from quantail.store.writer import StrPath

if TYPE_CHECKING:
    import polars as pl

NAME = "what-if"


def _borrow(root: Path, manifest: Manifest, portfolio: Composition) -> None:
    """Keeps the members alone, and names their results by full paths, so that another folder can read them."""
    require_refreshed(manifest, portfolio)
    manifest.symbols = {member: manifest.symbols[member] for member in portfolio.members}
    manifest.results = {
        name: [file.model_copy(update={"path": str(root / file.path)}) for file in manifest.results.get(name, [])]
        for stage in stages.declared()
        for name in stage.member_inputs
    }
    manifest.loads, manifest.calendars = [], None


def _members_doubts(root: Path, portfolio: Composition) -> list[tuple[str, str]]:
    with connect_plain(root) as con:
        query = "select symbol, reason from doubts where list_contains($members, symbol)"
        return con.sql(query, params={"members": list(portfolio.members)}).fetchall()


def _price(root: Path, positions: Any, own: Portfolio) -> "pl.DataFrame":
    limits, manifest, name = Limits.parse(), read_manifest(root), NAME
    settings = settings_file.parse(root, manifest.settings)
    while name in manifest.symbols:
        name += "'"
    # The portfolio's own price history gets the quickest model, as nothing here uses it.
    models = ("historical",) if own.model == SCENARIOS else (own.model,)
    settings = settings.model_copy(update={"models": models, "portfolios": {name: own}})
    with TemporaryDirectory() as text:
        folder = Path(text).resolve()
        (folder / SCRATCH).mkdir()
        with open_engine(folder, limits.resources) as con, ThreadPoolExecutor(limits.workers) as pool:
            read = read_files(con, folder / SCRATCH, positions, own)
            portfolio = compose(name, read, own, settings, manifest, ask=True).held_throughout()
            _borrow(root, manifest, portfolio)
            state = record_members(manifest, portfolio)
            runner = Runner(folder, pool, limits.workers, limits.memory_bytes // limits.workers, Progress())
            run_stages(con, runner, manifest, settings, {name: Subject(name, state, settings, (), portfolio)})
        if runner.failed:
            raise PortfolioError(runner.failed[name])
        manifest.symbols = {name: state}
        for files in manifest.results.values():
            files[:] = [file for file in files if not Path(file.path).is_absolute()]
        publish(folder, manifest, Changes(since=""), settings.published_symbol_days, limits.resources)
        with connect_plain(folder) as con:
            register_rows(con, "doubts", {"symbol": "string", "reason": "string"}, _members_doubts(root, portfolio))
            reasons = f"select string_agg(reason, '; ' order by reason) from ({sql.view('portfolio_doubts')})"
            rows = f"select * replace (case when status = 'ok' then ({reasons}) end as provisional) from portfolio_risk"
            return con.sql(f"{rows} order by level, horizon, symbol").pl()


def _upgrade(root: Path) -> None:
    """The results of an earlier release lack what the scenarios read."""
    if read_manifest(root).results_version not in ("", RESULTS_VERSION):
        Progress().warn(f"{root} has the results of another release, so it is refreshed first")
        refresh(root)


def what_if(warehouse: StrPath, positions: Any, **options: Any) -> "pl.DataFrame":
    """The `portfolio_risk` rows of positions in a file or a frame, at the last refresh. Nothing is changed.

    `options` takes `currency`, `calendar`, `value`, `rows`, `weights`, `dates`, `decimal` and `sheet`.
    With `on`, the name of a portfolio, the rows are trades in it, and the result has one row for each level with the
    one-day risk before and after them. `hedge` then names a symbol in which to find the best hedge.
    """
    on, hedge = options.pop("on", None), options.pop("hedge", None)
    if on is not None:
        import polars as pl

        return pl.DataFrame(price_trades(warehouse, positions, on, hedge, **options))
    if hedge is not None:
        raise OptionError("a hedge needs a portfolio to hedge: give --on")
    root, own = Path(warehouse).resolve(), portfolio_settings(positions="", **options)
    _upgrade(root)
    return _price(root, positions, own)
