"""Simulated markets, for a first look at the product."""

from pathlib import Path

from quantail.simulation import simulate

CALENDAR = "XNYS"
_VOLATILITIES = {"SIM_CALM": 0.007, "SIM_INDEX": 0.012, "SIM_WILD": 0.03}


def write_markets(folder: Path, days: int = 1000) -> list[Path]:
    paths = [folder / f"simulated-{symbol}.parquet" for symbol in _VOLATILITIES]
    for seed, (symbol, volatility) in enumerate(_VOLATILITIES.items()):
        simulate(symbol, days, 800, calendar=CALENDAR, volatility=volatility, seed=seed).write(paths[seed])
    return paths
