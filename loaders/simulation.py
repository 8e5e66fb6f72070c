"""A simulated market whose true risk is known.

Each day has a scale, known the evening before, and a variance surprise that is inverse-gamma. Given both,
the night's return and every tick's are normal, and their variances sum to a fixed total. So the return
from close to close is exactly Student t, and its VaR and ES have closed forms. The scale follows past
realized variance and losses, which makes volatility cluster.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from os import PathLike

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from quantail.core.errors import OptionError
from quantail.loaders.calendars import Day, calendar_days, canonical_name
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.models.tails import skewed_t_risk

LABEL = {"quantail.simulated": "true"}
NU = 7.0
OVERNIGHT_SHARE = 0.2
_PERSISTENCE, _REACTION, _LEVERAGE = 0.72, 0.2, 0.1


@dataclass(frozen=True)
class Market:
    """`ticks` has symbol, ts, price and size. `truth` has each day's symbol, date, ret and true deviation."""

    ticks: pa.Table
    truth: pa.Table
    bad_rows: Ints

    def write(self, path: str | PathLike[str]) -> None:
        """The file is labelled as simulated, and so is every symbol loaded from it."""
        pq.write_table(self.ticks, path, compression="zstd", row_group_size=120_000)

    def true_risk(self, level: float) -> pa.Table:
        """The true VaR and ES from close to close, in the shape that `backtest` takes."""
        deviation = self.truth["deviation"].to_numpy()
        var, es = skewed_t_risk(NU, 0.0, tail_probabilities([level]))
        columns = {"level": np.full(len(deviation), level), "var": var * deviation, "es": es * deviation}
        return pa.table({name: self.truth[name] for name in ("symbol", "date", "ret")} | columns)


def _sessions(calendar: str, start: date, days: int) -> list[Day]:
    every_day = calendar_days(canonical_name(calendar, {}), {}, start, start + timedelta(int(days * 1.6) + 30))
    return [day for day in every_day if day.open is not None][:days]


def _stamps(rng: np.random.Generator, session: Day, count: int, repeats: float) -> Ints:
    """Milliseconds, busiest at the open and the close, with a trade on each bell."""
    assert session.open is not None and session.close is not None
    pause = (session.break_end or 0) - (session.break_start or 0)
    shares = np.sort(np.where(rng.random(count) < 0.4, rng.beta(0.55, 0.65, count), rng.random(count)))
    stamps = session.open + (shares * (session.close - session.open - pause - 2000)).astype(np.int64) // 1000 * 1000
    stamps += pause * (stamps >= (session.break_start or session.close))
    stamps = np.maximum.accumulate(np.where(rng.random(count) < repeats, 0, stamps + 1000))
    stamps[0], stamps[-1] = session.open, session.close - 1000
    return np.maximum(stamps, session.open + 1000 * (np.arange(count) > 0))


def _path(rng: np.random.Generator, stamps: Ints) -> Floats:
    """Log prices from the open, with unit variance at the close. Some stamps move far more than others."""
    weights = (np.diff(stamps) > 0) / rng.gamma(1.5, size=len(stamps) - 1)
    return np.append(0, np.cumsum(np.sqrt(weights / weights.sum()) * rng.standard_normal(len(weights))))


def _spoil(rng: np.random.Generator, stamps: Ints, prices: Floats, share: float) -> Ints:
    """Zeros, slipped decimal points and spikes. They avoid the bells and shared stamps, which hide them."""
    alone = np.flatnonzero((stamps[2:-2] != stamps[1:-3]) & (stamps[2:-2] != stamps[3:-1])) + 2
    rows = rng.choice(alone, rng.binomial(len(alone), share), replace=False)
    prices[rows] *= rng.choice([0, 0.1, 10, 0.75, 1.25], len(rows))
    return rows


def simulate(
    symbol: str = "SIM",
    days: int = 750,
    ticks_per_day: int = 1000,
    *,
    calendar: str = "XNYS",
    start: date = date(2021, 1, 4),
    volatility: float = 0.012,
    bad_prints: float = 0.0002,
    repeats: float = 0.1,
    seed: int = 0,
) -> Market:
    """Trades of one symbol. `bad_prints` and `repeats` are the shares of spoilt prices and repeated stamps."""
    if days < 1 or ticks_per_day < 10:
        raise OptionError("a simulation takes at least 1 day and 10 ticks a day")
    rng = np.random.default_rng(seed)
    sessions = _sessions(calendar, start, days)
    all_stamps, all_prices, bad_rows, returns, deviations = [], [], [], [], []
    variance, log_close = 1.0, np.log(100)
    for number, session in enumerate(sessions):
        realized = variance * (NU - 2) / rng.chisquare(NU)
        size = volatility * np.sqrt(realized)
        stamps = _stamps(rng, session, ticks_per_day, repeats)
        night = np.sqrt(OVERNIGHT_SHARE) * rng.standard_normal()
        moves = size * (night + np.sqrt(1 - OVERNIGHT_SHARE) * _path(rng, stamps))
        prices = np.round(np.exp(log_close + moves), 4)
        bad_rows.append(number * ticks_per_day + _spoil(rng, stamps, prices, bad_prints))
        all_stamps.append(stamps)
        all_prices.append(prices)
        returns.append(moves[-1])
        deviations.append(volatility * np.sqrt(variance))
        log_close += moves[-1]
        calm = 1 - _PERSISTENCE - _REACTION - _LEVERAGE / 2
        variance = (
            calm + _PERSISTENCE * variance + _REACTION * realized + _LEVERAGE * (min(moves[-1], 0) / volatility) ** 2
        )

    rows = len(sessions) * ticks_per_day
    ticks = {
        "symbol": pa.repeat(symbol, rows),
        "ts": pa.array(np.concatenate(all_stamps), pa.timestamp("us", "UTC")),
        "price": np.concatenate(all_prices),
        "size": 100 * rng.geometric(0.3, rows),
    }
    truth = {
        "symbol": pa.repeat(symbol, len(sessions)),
        "date": [session.date for session in sessions],
        "ret": returns,
        "deviation": deviations,
    }
    return Market(pa.table(ticks, metadata=LABEL), pa.table(truth, metadata=LABEL), np.sort(np.concatenate(bad_rows)))
