"""Lists each series' days as the backtests and the league count them. In SQL, such long lists are slow to gather."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantail.udfs.arrays import Ints

_FIELDS, _LOSSES = ["date", "origin", "breach", "ret", "var", "es"], ["pinball", "fz0"]


def _in_order(owners: Ints, dates: Ints, counts: Ints) -> Ints:
    """By series and date. Short integers are sorted by their digits, and a series' rows mostly come in order."""
    order = np.argsort(owners.astype(np.min_scalar_type(len(counts))), kind="stable")
    falls = np.flatnonzero(np.diff(dates[order]) < 0) + 1
    return order if np.isin(falls, np.cumsum(counts)).all() else np.lexsort((dates, owners))


def _is_shared(dates: Ints, counts: Ints, contests: Ints, rivals: Ints) -> np.ndarray:
    """Whether all of a series' rivals have the same day. Each contest counts its days in a stretch of its own."""
    has_days, ends = counts > 0, np.cumsum(counts)
    firsts, lasts = np.full((2, contests.max(initial=0) + 1), [[dates.max(initial=0)], [dates.min(initial=0)]])
    np.minimum.at(firsts, contests[has_days], dates[(ends - counts)[has_days]])
    np.maximum.at(lasts, contests[has_days], dates[ends[has_days] - 1])
    cells = np.repeat((np.cumsum(np.maximum(lasts + 1 - firsts, 0)) - lasts - 1)[contests], counts)
    cells += dates
    return np.asarray(np.bincount(cells).astype(np.int16)[cells] == np.repeat(rivals.astype(np.int16), counts))


def _without_overlap(rows: Ints, counts: Ints, earlier: Ints, horizons: Ints) -> tuple[Ints, Ints]:
    """Of each series' run of `rows`, every `horizon`-th, counted on from the earlier ones; and the lists' offsets."""
    ends = np.cumsum(counts)
    steps = zip(*(one.tolist() for one in (ends - counts + -earlier % horizons, ends, horizons)), strict=True)
    kept = [rows[:0], *(rows[first:stop:step] for first, stop, step in steps)]
    return np.concatenate(kept), np.cumsum([len(part) for part in kept])


def _lists(values: pa.Array, rows: Ints, offsets: Ints) -> pa.Array:
    return pa.LargeListArray.from_arrays(offsets, values.take(rows))


def with_days(series: pa.Table, forecasts: pa.RecordBatch, is_wanted: np.ndarray) -> pa.Table:
    """To the rows of `continued_series.sql`, adds each one's `days` and its losses on the days that it shares.

    The warehouse forecasts from every session, so every `horizon`-th scored forecast is clear of the one before.
    """
    contests, rivals, horizons, counts, earlier, shared = (
        series[name].to_numpy()
        for name in ("contest", "rivals", "horizon", "further", "earlier_scored", "earlier_shared")
    )
    rows = np.flatnonzero(is_wanted & forecasts["breach"].is_valid().to_numpy(zero_copy_only=False))
    owners = pc.index_in(forecasts["series"].take(rows), series["series"]).to_numpy()
    dates = forecasts["date"].view(pa.int32()).to_numpy()
    rows = rows[_in_order(owners, dates[rows], counts)]
    is_shared = _is_shared(dates[rows], counts, contests, rivals)
    shared_counts = np.diff(np.searchsorted(places := np.flatnonzero(is_shared), np.cumsum(counts)), prepend=0)
    days = pa.StructArray.from_arrays([forecasts[name] for name in _FIELDS], _FIELDS)
    series = series.append_column("days", _lists(days, *_without_overlap(rows, counts, earlier, horizons)))
    in_league = _without_overlap(rows[places], shared_counts, shared, horizons)
    for name in _LOSSES:
        series = series.append_column(name, _lists(forecasts[name], *in_league))
    return series.append_column("further_shared", pa.array(shared_counts))
