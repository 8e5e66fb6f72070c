"""Adds a portfolio to a warehouse's settings, and takes one out. The next refresh applies it."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from quantail.core.engine import open_engine
from quantail.core.errors import OptionError
from quantail.core.limits import Limits
from quantail.loaders.options import is_symbol
from quantail.portfolios import position_cache
from quantail.portfolios.composition import Composition
from quantail.portfolios.reading import compose, read_files
from quantail.settings import settings_file
from quantail.settings.portfolios import Portfolio
from quantail.store import contracts
from quantail.store.writer import StrPath, open_writer

Checked = TypeVar("Checked", bound=BaseModel)


def checked(kind: type[Checked], **given: Any) -> Checked:
    try:
        return kind(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        parts = (".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, "))
        raise OptionError(": ".join(filter(None, parts))) from None


def portfolio_settings(**given: Any) -> Portfolio:
    return checked(Portfolio, **given)


def add_portfolio(warehouse: StrPath, name: str, positions: StrPath, **options: Any) -> Composition:
    """Check a file of positions, and have every refresh read it from where it lies.

    `options` takes the keys of `[portfolios.NAME]`, such as `currency`, `value`, `rows` and `limits`.
    A portfolio of the same name is replaced, but keeps its model, stress tests and limits unless they are given.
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
        earlier = writer.settings.portfolios.get(name)
        kept = earlier.model_dump(include={"model", "stress", "limits"}, exclude_unset=True) if earlier else {}
        # A file inside the warehouse moves with it.
        place = path.relative_to(writer.root) if path.is_relative_to(writer.root) else path
        own = portfolio_settings(**kept | options, positions=str(place))
        stamp, read = position_cache.stamp(writer.root, own), read_files(con, writer.scratch, path, own)
        # This is not committed: the next refresh does it again.
        contracts.hold(writer, (line.symbol for line in read.lines))
        portfolio = compose(name, read, own, writer.settings, writer.manifest, ask=True)
        table = own.model_dump(exclude_unset=True, exclude_none=True, by_alias=True)
        text = settings_file.with_portfolio(writer.settings_text, name, table)
        settings_file.parse(writer.root, text)
        settings_file.save(writer.root, text)
        position_cache.save(writer.root, name, read, stamp)
    return portfolio


def remove_portfolio(warehouse: StrPath, name: str) -> None:
    """Take a portfolio out of the settings. The next refresh removes its results, but not its issued forecasts."""
    with open_writer(warehouse, "remove a portfolio", Limits.parse()) as writer:
        if name not in writer.settings.portfolios:
            raise OptionError(f"{writer.root} has no portfolio {name!r}")
        settings_file.save(writer.root, settings_file.with_portfolio(writer.settings_text, name, None))
        position_cache.forget(writer.root, name)
