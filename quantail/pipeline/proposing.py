"""Prices the risk of proposed positions, by running a portfolio's stages on them in a temporary folder."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from quantail.core.engine import open_engine
from quantail.core.errors import PortfolioError
from quantail.core.files import SCRATCH
from quantail.core.limits import Limits
from quantail.core.progress import Progress
from quantail.pipeline.runner import run_stages
from quantail.pipeline.stage import Subject
from quantail.pipeline.tasks import Runner
from quantail.portfolios.composition import Composition
from quantail.portfolios.defining import portfolio_settings
from quantail.portfolios.reading import read_portfolio, record_members
from quantail.settings import settings_file
from quantail.store import actions
from quantail.store.connection import connect
from quantail.store.database import Changes, publish
from quantail.store.manifest import Manifest, read_manifest
from quantail.store.writer import StrPath
from quantail.udfs.models import MODELS

if TYPE_CHECKING:
    import polars as pl

NAME = "what-if"


def _borrow(root: Path, manifest: Manifest, portfolio: Composition) -> None:
    """Keeps the members alone, and names their results by full paths, so that another folder can read them."""
    manifest.symbols = {member: manifest.symbols[member] for member in portfolio.members}
    if unready := [member for member, state in manifest.symbols.items() if not state.fingerprints]:
        raise PortfolioError(f"{', '.join(unready)}: loaded, but not refreshed yet")
    manifest.results = {
        name: [file.model_copy(update={"path": str(root / file.path)}) for file in manifest.results.get(name, [])]
        for name in ("bars", "session_stats", "daily")
    }
    manifest.loads, manifest.calendars = [], None


def what_if(warehouse: StrPath, positions: Any, **options: Any) -> "pl.DataFrame":
    """The `portfolio_risk` rows of positions in a file or a frame, at the last refresh. Nothing is changed.

    `options` takes `currency`, `calendar`, `value`, `dates`, `decimal` and `sheet`.
    """
    root, limits = Path(warehouse).resolve(), Limits.parse()
    manifest = read_manifest(root)
    settings, recorded = settings_file.parse(root, manifest.settings), actions.parse_actions(root, manifest.actions)
    own, name = portfolio_settings(positions="", **options), NAME
    while name in manifest.symbols:
        name += "'"
    default_model = next(model for model in settings.models if MODELS[model].span == "close_to_close")
    settings = settings.model_copy(update={"models": (default_model,), "portfolios": {name: own}})
    with TemporaryDirectory() as text:
        folder = Path(text).resolve()
        (folder / SCRATCH).mkdir()
        with open_engine(folder, limits.resources) as con, ThreadPoolExecutor(limits.workers) as pool:
            portfolio = read_portfolio(
                con, folder / SCRATCH, name, positions, own, settings, manifest, recorded
            ).held_throughout()
            _borrow(root, manifest, portfolio)
            state = record_members(manifest, portfolio)
            runner = Runner(folder, pool, limits.workers, limits.memory_bytes // limits.workers, Progress())
            run_stages(con, runner, manifest, settings, {name: Subject(name, state, settings, recorded, portfolio)})
        if runner.failed:
            raise PortfolioError(runner.failed[name])
        manifest.symbols = {name: state}
        publish(folder, manifest, Changes(since=""), settings.published_symbol_days, limits.resources)
        with connect(folder) as con:
            return con.sql("from portfolio_risk order by level, horizon, symbol").pl()
