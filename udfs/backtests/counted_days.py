"""Lists each series' days as the backtests and the league count them. In SQL, such long lists are slow to gather."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantail.udfs.arrays import Ints

_FIELDS, _LOSSES = ["date", "origin", "breach", "ret", "var", "es"], ["pinball", "fz0"]


def _numbers(column: pa.Array | pa.ChunkedArray) -> Ints:
    return np.asarray(column.to_numpy(), np.int64)


def _is_shared(owners: Ints, dates: Ints, contests: Ints, rivals: Ints) -> np.ndarray:
    """Whether so many rivals have the same day. Each contest counts in a stretch of its own."""
    own = contests[owners]
    firsts, lasts = np.full((2, contests.max(initial=0) + 1), [[dates.max(initial=0)], [dates.min(initial=0)]])
    np.minimum.at(firsts, own, dates)
    np.maximum.at(lasts, own, dates)
    ends = np.cumsum(np.maximum(lasts + 1 - firsts, 0))
    cells = dates + (ends - lasts - 1)[own]
    return np.asarray(np.bincount(cells)[cells] == rivals[owners])


def _without_overlap(rows: Ints, counts: Ints, earlier: Ints, horizons: Ints) -> tuple[Ints, Ints]:
    """Of each series' run of `rows`, every `horizon`-th, counted on from the earlier ones; and where each list ends."""
    skipped = -earlier % horizons
    kept = (counts - skipped + horizons - 1) // horizons
    ends = np.cumsum(kept)
    firsts = np.cumsum(counts) - counts + skipped - (ends - kept) * horizons
    return rows[np.repeat(firsts, kept) + np.repeat(horizons, kept) * np.arange(kept.sum())], ends


def _lists(values: pa.Array, rows: Ints, ends: Ints) -> pa.Array:
    return pa.LargeListArray.from_arrays(np.append(0, ends), values.take(rows))


def with_days(series: pa.Table, forecasts: pa.Table, is_wanted: np.ndarray) -> pa.Table:
    """To the rows of `continued_series.sql`, adds each one's `days` and its losses on the days that it shares.

    The warehouse forecasts from every session, so every `horizon`-th scored forecast is clear of the one before.
    """
    columns = {name: forecasts[name].combine_chunks() for name in ("series", *_FIELDS, *_LOSSES)}
    rows = np.flatnonzero(is_wanted & columns["breach"].is_valid().to_numpy(zero_copy_only=False))
    owners = _numbers(pc.index_in(columns["series"].take(rows), series["series"]))
    dates = _numbers(columns["date"].take(rows).cast(pa.int32()))
    contests, rivals, horizons, earlier, shared = (
        _numbers(series[name]) for name in ("contest", "rivals", "horizon", "earlier_scored", "earlier_shared")
    )
    order = np.argsort((owners << 32) + dates)
    league = order[_is_shared(owners, dates, contests, rivals)[order]]
    counts, shared_counts = (np.bincount(own, minlength=len(series)) for own in (owners, owners[league]))
    days = pa.StructArray.from_arrays([columns[name] for name in _FIELDS], _FIELDS)
    series = series.append_column("days", _lists(days, *_without_overlap(rows[order], counts, earlier, horizons)))
    in_league = _without_overlap(rows[league], shared_counts, shared, horizons)
    for name in _LOSSES:
        series = series.append_column(name, _lists(columns[name], *in_league))
    return series.append_column("further_shared", pa.array(shared_counts))
