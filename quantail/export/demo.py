"""Simulated markets and a portfolio of them, for a first look at the product."""

from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from quantail.core.errors import WarehouseError
from quantail.core.progress import Progress
from quantail.loaders.simulation import simulate
from quantail.pipeline import api
from quantail.pipeline.refreshing import RefreshReport
from quantail.portfolios.defining import add_portfolio
from quantail.settings import settings_file
from quantail.store.manifest import commit_paths, read_manifest

CALENDAR = "XNYS"
VOLATILITIES = {"SIM_CALM": 0.007, "SIM_INDEX": 0.012, "SIM_WILD": 0.03}
PORTFOLIO = "SIM_BOOK"
# The last close has a trade, so that the change in risk shows one.
_WEIGHTS = """date,symbol,weight,desk
{first},SIM_CALM,0.5,Core
{first},SIM_INDEX,-0.35,Tactical
{first},SIM_WILD,0.12,Tactical
{last},SIM_CALM,0.5,Core
{last},SIM_INDEX,-0.35,Tactical
{last},SIM_WILD,0.15,Tactical
"""
_STRESS = {"Index up 10%": {"shocks": {"SIM_INDEX": 0.1}}, "Wild down 30%": {"shocks": {"SIM_WILD": -0.3}}}
_LIMITS = {
    "Daily VaR": {"measure": "var", "amount": 400_000},
    "Desk exposure": {"measure": "gross", "amount": 6_000_000, "tag": "desk"},
}
# One kind of event, forecast on the last days only, keeps the demo quick.
_EVENT_DAYS = 20


def write_markets(folder: Path, days: int = 1000) -> list[Path]:
    paths = [folder / f"simulated-{symbol}.parquet" for symbol in VOLATILITIES]
    for seed, (symbol, volatility) in enumerate(VOLATILITIES.items()):
        simulate(symbol, days, 800, calendar=CALENDAR, volatility=volatility, seed=seed).write(paths[seed])
    return paths


def build(warehouse: Path, days: int = 1000, progress: Progress | None = None) -> RefreshReport:
    if commit_paths(warehouse) and not all(load.simulated for load in read_manifest(warehouse).loads):
        raise WarehouseError(f"{warehouse} holds real data: give the demo a folder of its own")
    with TemporaryDirectory() as folder:
        api.load(warehouse, write_markets(Path(folder), days), calendar=CALENDAR, progress=progress)
    events = {"kinds": ["price"], "training_days": days - _EVENT_DAYS, "refit_every": _EVENT_DAYS, "window": 10_000}
    text = settings_file.with_symbols(settings_file.read_text(warehouse), {"SIM_INDEX": {"events": events}})
    settings_file.save(warehouse, text)
    positions = warehouse / "simulated-book.csv"
    loaded = read_manifest(warehouse).symbols["SIM_INDEX"]
    first, last = (datetime.fromtimestamp(us / 1e6, UTC).date() for us in (loaded.first_us, loaded.last_us))
    positions.write_text(_WEIGHTS.format(first=first, last=last), encoding="utf-8")
    add_portfolio(warehouse, PORTFOLIO, positions, value=10_000_000, stress=_STRESS, limits=_LIMITS)
    return api.refresh(warehouse, progress=progress)
