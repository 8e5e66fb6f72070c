"""Forecasts made elsewhere, from a table as analysts keep it, to rows that `backtest` takes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError, LevelError, OptionError, RowError
from quantail.loaders import forecast_units as units
from quantail.loaders.forecast_cells import read_cells
from quantail.loaders.forecast_columns import Forecast, ForecastLayout, Outcome, confidence_level, find_layout
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.messages import blaming, listing
from quantail.loaders.options import ReadOptions
from quantail.loaders.reading import open_table
from quantail.loaders.sources import Source
from quantail.loaders.tables import Table

SERIES = ("symbol", "model", "span", "level", "horizon")


@dataclass(frozen=True)
class ForecastOptions:
    """What a user can say about a file of forecasts. Each field is a flag of `quantail backtest`."""

    read: ReadOptions = field(default_factory=ReadOptions)
    columns: Mapping[str, str | int] = field(default_factory=dict)
    level: float | None = None
    horizon: int | None = None
    scale: float | None = None
    next_day: bool = False

    def __post_init__(self) -> None:
        if self.scale is not None and not 0 < self.scale < math.inf:
            raise OptionError(f"--scale is a positive number that VaR and ES are multiplied by, not {self.scale!r}")
        if self.horizon is not None and not 1 <= self.horizon <= 10_000:
            raise OptionError(f"--horizon is a number of days from 1 to 10,000, not {self.horizon!r}")


def _horizon(written: str) -> int:
    days = written.lower().rstrip("days ").removesuffix(".0")
    if not days.isdecimal() or not 1 <= int(days) <= 10_000:
        raise OptionError(f"the horizon is not a number of days: {written!r}")
    return int(days)


@dataclass(frozen=True)
class _Reading:
    table: Table
    layout: ForecastLayout
    cells: pl.DataFrame
    options: ForecastOptions
    notes: list[str]

    def key(self, role: str, default: object, parse: Callable[[str], Any] = str) -> pl.Expr:
        """A part of the series' key, from its column if there is one."""
        if role not in self.layout.roles:
            return pl.lit(default)
        name, parsed = f"text{self.layout.roles[role]}", {}
        for seq, text in self.cells.unique(name, keep="first", maintain_order=True).select("seq", name).rows():
            try:
                if text is None:
                    raise OptionError(f"the {role} is missing")
                parsed[text] = parse(text)
            except OptionError as error:
                raise RowError(f"{self.table.place(seq)}: {error}") from None
        return pl.col(name).replace_strict(parsed)

    def rows_of(self, outcome: Outcome, var: Forecast, es: Forecast | None, symbol: str) -> pl.DataFrame:
        roles, options = self.layout.roles, self.options
        given = options.level is not None and confidence_level(str(options.level))
        level = var.level or given
        if given and given != level:
            self.notes.append(f"{self.table.label(var.column)} names its own level, so --level does not apply to it")
        if not level and "level" not in roles:
            raise LevelError(
                f"{self.table.label(var.column)} names no confidence level: give one, such as --level 0.99"
            )
        # With one column of VaR, or one for each level, the rest of its name is no model's.
        has_rivals = len({other.model for other, _ in self.layout.pairs}) > 1
        span = self.key("span", "close_to_close")
        if outcome.kind:
            span = span + f" {outcome.kind}" if "span" in roles else pl.lit(outcome.kind)
        return self.cells.select(
            "seq",
            symbol=self.key("symbol", symbol),
            model=pl.lit(var.model) if has_rivals and var.model else self.key("model", "external"),
            span=span,
            level=pl.lit(var.level) if var.level else self.key("level", level, confidence_level),
            horizon=self.key("horizon", options.horizon or var.horizon or 1, _horizon).cast(pl.Int32),
            origin=pl.col(f"value{roles['origin']}") if "origin" in roles else pl.lit(None, pl.Date),
            date=f"value{roles['date']}",
            ret=pl.col(f"value{outcome.column}") * (-1 if outcome.is_loss else 1),
            var=f"value{var.column}",
            es=pl.col(f"value{es.column}") if es else pl.lit(None, pl.Float64),
        ).sort("date", maintain_order=True)

    def normalized(self, series: pl.DataFrame, names: dict[str, str]) -> pl.DataFrame:
        """One series with VaR and ES as losses in the unit of its outcomes, each beside its own outcome."""
        ret, var, es = (series[name].to_numpy() for name in ("ret", "var", "es"))
        var, es = units.as_losses(var, names["var"], self.notes), units.as_losses(es, names["es"], self.notes)
        if self.options.scale:
            var, es = var * self.options.scale, es * self.options.scale
        else:
            var = units.in_unit(var, units.usual_var(ret, series["level"][0]), names["var"], names["ret"], self.notes)
            es = units.in_unit(es, units.usual_es(var), names["es"], names["ret"], self.notes)
        is_scored = np.isfinite(ret + var)
        if days := np.sum(is_scored & (var <= 0)):
            self.notes.append(
                f"{names['var']} is zero or has the other sign on {days:,} day(s), where any loss is a breach"
            )
        if names["es"] and (days := np.sum(is_scored & ~(es > 0))):
            self.notes.append(f"{names['es']} is not tested: it is missing or no loss on {days:,} scored day(s)")
        if (es < var).any():
            self.notes.append(f"{names['es']} is below {names['var']} on some days, which no distribution allows")
        series = series.with_columns(var=pl.Series(var, nan_to_null=True), es=pl.Series(es, nan_to_null=True))
        return series.with_columns(pl.col("var", "es").shift(series["horizon"][0])) if self.options.next_day else series


def _refuse_repeats(table: Table, rows: pl.DataFrame) -> None:
    repeats = rows.with_columns(first=pl.col("seq").min().over(*SERIES, "date"))
    repeats = repeats.filter(~pl.struct(*SERIES, "date").is_first_distinct()).sort("seq")
    for row in repeats.head(1).to_dicts():
        if row["seq"] == row["first"]:
            raise OptionError(f"two columns hold the same VaR at level {row['level']}: give --column var=NAME")
        raise RowError(
            f"{table.place(row['seq'])}: {row['date']} is also on {table.place(row['first'])}; "
            "if a column tells the two apart, give --column symbol=NAME"
        )


def _describe(table: Table, layout: ForecastLayout) -> str:
    parts = [f"{role}={table.label(column)}" for role, column in layout.roles.items()]
    for var, es in layout.pairs:
        parts += [f"{role}={table.label(part.column)}" for role, part in (("var", var), ("es", es)) if part]
    return f"columns {', '.join(parts)}"


def _pick(rows: pl.DataFrame, symbol: str | None) -> pl.DataFrame:
    """As for ticks, --symbol renames the only symbol, or picks one of several."""
    present = rows["symbol"].unique().sort().to_list()
    if symbol is None or len(present) == 1:
        return rows.with_columns(symbol=pl.lit(symbol)) if symbol else rows
    if symbol not in present:
        raise OptionError(f"it has no rows for {symbol}, only for {listing(present)}")
    return rows.filter(symbol=symbol)


def read_forecasts(
    con: DuckDBPyConnection, source: Source, options: ForecastOptions, scratch: Path
) -> tuple[pl.DataFrame, list[str]]:
    """Rows in the shape of `forecasts`, and notes on how the file was read."""
    with blaming(source.name):
        table = open_table(con, source.path, options.read, scratch)
        layout = find_layout(table, options.columns, options.horizon)
        inquiry = Inquiry(con, table, options.read, lambda _: None)
        cells = read_cells(inquiry, layout)
        notes = [_describe(table, layout), *table.notes, *layout.notes, *inquiry.notes]
        notes += [
            f"{table.label(one.column)} is taken to be positive for a loss; if it is negative, give --column ret=NAME"
            for one in layout.outcomes
            if one.is_loss
        ]
        reading, parts = _Reading(table, layout, cells, options, notes), []
        symbol = PurePath(source.name).name.split(".")[0]
        for outcome, (var, es) in product(layout.outcomes, layout.pairs):
            columns: dict[str, Outcome | Forecast | None] = {"ret": outcome, "var": var, "es": es}
            names = {role: table.label(part.column) if part else "" for role, part in columns.items()}
            rows = _pick(reading.rows_of(outcome, var, es, symbol), options.read.symbol)
            parts += [reading.normalized(series, names) for series in rows.partition_by(SERIES)]
        rows = pl.concat(parts)
        _refuse_repeats(table, rows)
        unscored = rows.filter(pl.col("ret").is_null() | pl.col("var").is_null())
        if len(unscored) == len(rows):
            raise FileError("no row has both an outcome and a VaR")
        if len(unscored):
            notes.append(f"{unscored['seq'].n_unique():,} row(s) lack an outcome or a VaR, and are not scored")
        if (rows["horizon"] > 1).any():
            notes.append(f"{names['ret']} must cover the whole horizon, up to its date; rows that overlap are left out")
        return rows.drop("seq"), list(dict.fromkeys(notes))
