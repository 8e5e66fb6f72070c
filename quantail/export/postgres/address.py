"""Where PostgreSQL is. An address may hold a password, so no message ever quotes it."""

import os
import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote

from quantail.core.errors import OptionError

VARIABLE = "QUANTAIL_POSTGRES"
FORM = "postgresql://USER@HOST:PORT/DATABASE"
MALFORMED = (
    f"the address must look like {FORM}. Give a password in PGPASSWORD or ~/.pgpass, "
    "or percent-encode any @ / ? & = % or space in it"
)

# Stricter than libpq, which takes the rest of a password after an @ or a / for the host, and names it in its errors.
_URI = re.compile(
    r"""postgres(?:ql)?(?:\+\w+)?://
    (?:(?P<user>[^:@/?\s]*)(?::(?P<password>[^@/?\s]*))?@)?
    (?P<place>[^@?=\s]*)
    (?:\?(?P<query>[^@\s]*))?""",
    re.VERBOSE,
)
_SECRET_OPTIONS = ("password", "sslpassword", "oauth_client_secret", "scram_client_key", "scram_server_key")
# What follows a colon is a port, or else a password whose @HOST was left out.
_NOT_A_PORT = re.compile(r":(?!\d+(?:[,/]|$))[^\]]*$")


@dataclass(frozen=True)
class Address:
    """`place` is the host, port and database."""

    user: str
    place: str
    password: str | None = field(repr=False)
    options: tuple[str, ...] = field(repr=False)

    @classmethod
    def parse(cls, text: str | None) -> Self:
        if not (text := text or os.environ.get(VARIABLE)):
            raise OptionError(f"give PostgreSQL's address, as in {FORM}, or set {VARIABLE} to it")
        if not (parts := _URI.fullmatch(text.strip())):
            raise OptionError(MALFORMED)
        options = tuple(filter(None, (parts["query"] or "").split("&")))
        if any(option.count("=") != 1 for option in options) or _NOT_A_PORT.search(parts["place"]):
            raise OptionError(MALFORMED)
        return cls(parts["user"] or "", parts["place"], parts["password"], options)

    def _joined(self, password: str | None, options: list[str]) -> str:
        login = self.user + (f":{password}" if password else "")
        return f"postgresql://{login and login + '@'}{self.place}{'?' * bool(options)}{'&'.join(options)}"

    def for_libpq(self) -> str:
        # Later options win, so these are defaults.
        defaults = [
            "fallback_application_name=quantail",
            *["connect_timeout=30"] * ("PGCONNECT_TIMEOUT" not in os.environ),
        ]
        return self._joined(self.password, [*defaults, *self.options, "client_encoding=UTF8"])

    def without_secrets(self, stand_in: str | None = None) -> str:
        public = [option for option in self.options if not unquote(option).lower().startswith(_SECRET_OPTIONS)]
        return self._joined(stand_in, public)


def refuse_misplaced(**arguments: object) -> None:
    """An address given in another argument's place would be quoted in the error about that argument."""
    for name, value in arguments.items():
        if re.search(r"postgres(ql)?(\+\w+)?:/|password=", str(value)):
            raise OptionError(f"the {name} looks like a PostgreSQL address: give the warehouse, and then the address")
