"""Ticks to risk and backtests in one call, for a user who keeps no warehouse."""

import shutil
import weakref
from collections.abc import Mapping
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, Self

import duckdb
import polars as pl
import tomlkit

from quantail import sql
from quantail.core import relations
from quantail.core.errors import QueryError, SettingsError
from quantail.frames.scanning import Scan, relation_names
from quantail.ingest.reviewing import load_actions
from quantail.pipeline import api
from quantail.settings import settings_file
from quantail.store.connection import cause_of, connect, cursor_of


class _Folder:
    """A temporary folder that goes when the last reader of its files does."""

    def __init__(self) -> None:
        self.path = Path(mkdtemp(prefix="quantail-"))
        self.remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class Analysis:
    """Every relation is an attribute that gives a DataFrame: `realized_risk`, `forecasts`, `backtests` and so on.

    `failed` has the cause for each symbol that could not be computed.
    """

    def __init__(self, folder: _Folder, failed: dict[str, str]) -> None:
        self._folder, self._con, self.failed = folder, connect(folder.path), failed

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name not in relation_names():
            raise AttributeError(f"there is no relation {name!r}; the relations are {', '.join(relation_names())}")
        key = ", ".join(map(sql.identifier, relations.get(name).key)) or "all"
        return self.sql(f"from {name} order by {key}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *relation_names()]

    def scan(self, relation: str) -> pl.LazyFrame:
        """A relation as a LazyFrame, which suits the large ones such as `bars`."""
        return Scan(self._con, relation, keeps_alive=self._folder).lazy()

    def sql(self, query: str) -> pl.DataFrame:
        """The result of a query on the relations, with quantail's functions and macros."""
        try:
            with cursor_of(self._con) as cursor:
                rows = cursor.sql(query)
                return pl.DataFrame() if rows is None else rows.pl()
        except duckdb.Error as error:
            raise QueryError(cause_of(error)) from None

    def close(self) -> None:
        """Deletes the temporary files now. DataFrames stay valid, and LazyFrames do not."""
        self._con.close()
        self._folder.remove()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _write_settings(root: Path, settings: Mapping[str, Any]) -> None:
    try:
        # Nobody copies this file, so it keeps the whole history.
        text = tomlkit.dumps({"published_symbol_days": 10**15, **settings})
        settings_file.parse(root, text)
    except (TypeError, ValueError, SettingsError) as error:
        raise SettingsError(f"settings: {str(error).removeprefix(f'{root / settings_file.NAME}: ')}") from None
    settings_file.save(root, text)


def analyze(*ticks: Any, settings: Mapping[str, Any] | None = None, actions: Any = None, **options: Any) -> Analysis:
    """Clean, measure, forecast and backtest frames or files of ticks, exactly as a warehouse would.

    `options` are those of `load`, such as `calendar`, `symbol` and `tz`. `settings` has the keys of quantail.toml,
    and `actions` is a frame or file of splits and dividends. The work is done in a temporary folder, so the ticks
    need not fit in memory.
    """
    folder = _Folder()
    try:
        _write_settings(folder.path, settings or {})
        api.load(folder.path, *ticks, **options)
        if actions is not None:
            load_actions(folder.path, actions, symbol=options.get("symbol"))
        limits: dict[str, Any] = {name: options.get(name) for name in ("threads", "memory", "progress")}
        return Analysis(folder, api.refresh(folder.path, **limits).failed)
    except BaseException:
        folder.remove()
        raise
