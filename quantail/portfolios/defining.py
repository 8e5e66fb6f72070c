"""Adds a portfolio to a warehouse's settings, and takes one out. The next refresh applies it."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from quantail.core.engine import open_engine
from quantail.core.errors import OptionError
from quantail.core.limits import Limits
from quantail.loaders.options import is_symbol
from quantail.portfolios.composition import Composition
from quantail.portfolios.reading import read_portfolio
from quantail.settings import settings_file
from quantail.settings.portfolios import Portfolio
from quantail.store import actions
from quantail.store.writer import StrPath, open_writer


def portfolio_settings(**given: Any) -> Portfolio:
    try:
        return Portfolio(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        raise OptionError(f"{first['loc'][0]}: {first['msg']}") from None


def add_portfolio(warehouse: StrPath, name: str, positions: StrPath, **options: Any) -> Composition:
    """Check a file of positions, and have every refresh read it from where it lies.

    `options` takes `currency`, `calendar`, `value`, `backfill`, `dates`, `decimal` and `sheet`.
    A portfolio of the same name is replaced.
    """
    if not is_symbol(name):
        raise OptionError(f"{name!r} cannot be a portfolio's name")
    if not isinstance(positions, str | Path):
        raise OptionError("positions must be a file, which every refresh reads; `what_if` takes a frame")
    path = Path(positions).resolve()
    with (
        open_writer(warehouse, "add a portfolio", Limits.parse()) as writer,
        open_engine(writer.root, writer.limits.resources) as con,
    ):
        if name in writer.settings.symbols:
            raise OptionError(f"{name} is a symbol: a portfolio needs a name of its own")
        # A file inside the warehouse moves with it.
        inside = path.is_relative_to(writer.root)
        own = portfolio_settings(positions=str(path.relative_to(writer.root) if inside else path), **options)
        recorded = actions.stored_actions(writer.root)
        portfolio = read_portfolio(con, writer.scratch, name, path, own, writer.settings, writer.manifest, recorded)
        table = own.model_dump(exclude_unset=True)
        settings_file.save(writer.root, settings_file.with_portfolio(writer.settings_text, name, table))
    return portfolio


def remove_portfolio(warehouse: StrPath, name: str) -> None:
    """Take a portfolio out of the settings. The next refresh removes its results, but not its issued forecasts."""
    with open_writer(warehouse, "remove a portfolio", Limits.parse()) as writer:
        if name not in writer.settings.portfolios:
            raise OptionError(f"{writer.root} has no portfolio {name!r}")
        settings_file.save(writer.root, settings_file.with_portfolio(writer.settings_text, name, None))
