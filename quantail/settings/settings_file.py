"""Reads `quantail.toml`, and edits it without losing the user's comments."""

import json
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from quantail.core.errors import SettingsError
from quantail.core.files import write_atomically
from quantail.settings import Settings

NAME = "quantail.toml"
_TEMPLATE = Path(__file__).parent / "template"


def read_text(root: Path, committed: str = "") -> str:
    """The file's text; failing that, the last commit's copy, or the commented defaults."""
    try:
        return (root / NAME).read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        return committed or "\n".join(path.read_text(encoding="utf-8") for path in sorted(_TEMPLATE.glob("*.toml")))
    except UnicodeDecodeError:
        raise SettingsError(f"{root / NAME}: save it as UTF-8") from None


def parse(root: Path, text: str) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{root / NAME}: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        cause = "no such setting" if first["type"] == "extra_forbidden" else first["msg"]
        key = ".".join(map(str, first["loc"]))
        parts = (str(root / NAME), key, cause.removeprefix("Value error, "))
        raise SettingsError(": ".join(filter(None, parts))) from None


def merged(current: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    return dict(current) | {
        key: merged(current.get(key, {}), value) if isinstance(value, dict) else value for key, value in changes.items()
    }


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_toml(part)}" for key, part in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False, default=str)


def _key(name: object) -> str:
    return str(name) if re.fullmatch("[A-Za-z0-9_-]+", str(name)) else _toml(str(name))


def _table_text(symbol: str, keys: Mapping[str, Any]) -> str:
    return f"[symbols.{_key(symbol)}]\n" + "".join(f"{_key(key)} = {_toml(value)}\n" for key, value in keys.items())


def with_symbols(text: str, changes: Mapping[str, Mapping[str, Any]]) -> str:
    """`text` with keys set in the symbols' tables. A dictionary is merged into the one that is there."""
    current = tomllib.loads(text).get("symbols", {})
    wanted = merged(current, changes)
    changed = [symbol for symbol in changes if wanted[symbol] != current.get(symbol)]
    if not changed:
        return text
    if not any(symbol in current for symbol in changed):
        # Editing a document of thousands of tables is slow, so new ones are added as text where that means the same.
        longer = "\n".join([text.rstrip("\n") + "\n", *(_table_text(symbol, wanted[symbol]) for symbol in changed)])
        with suppress(tomllib.TOMLDecodeError):
            if tomllib.loads(longer)["symbols"] == wanted:
                return longer
    import tomlkit

    document = tomlkit.parse(text)
    symbols: Any = document.setdefault("symbols", tomlkit.table(is_super_table=True))
    for symbol in changed:
        table = symbols.setdefault(symbol, tomlkit.table())
        for key in changes[symbol]:
            value = wanted[symbol][key]
            if value == current.get(symbol, {}).get(key):
                continue
            if isinstance(value, dict):
                table.setdefault(key, tomlkit.inline_table()).update(value)
            else:
                table[key] = value
    return tomlkit.dumps(document)


def with_restored(text: str, earlier: Mapping[str, Mapping[str, Any]]) -> str:
    """`text` with keys of the symbols' tables put back. None removes a key."""
    import tomlkit

    document = tomlkit.parse(text)
    for symbol, keys in earlier.items():
        if (table := document.get("symbols", {}).get(symbol)) is not None:
            for key in keys:
                table.pop(key, None)
    kept = {
        symbol: {key: value for key, value in keys.items() if value is not None} for symbol, keys in earlier.items()
    }
    return with_symbols(tomlkit.dumps(document), {symbol: keys for symbol, keys in kept.items() if keys})


def with_portfolio(text: str, name: str, table: Mapping[str, Any] | None) -> str:
    """`text` with a portfolio's table replaced. None removes it."""
    import tomlkit

    document = tomlkit.parse(text)
    portfolios: Any = document.setdefault("portfolios", tomlkit.table(is_super_table=True))
    portfolios.pop(name, None)
    if table is not None:
        portfolios[name] = dict(table)
    return tomlkit.dumps(document)


def save(root: Path, text: str) -> None:
    if not (root / NAME).exists() or read_text(root) != text:
        write_atomically(root / NAME, text)
