"""No way of giving a password, right or wrong, gets it printed."""

import socket
import traceback
from dataclasses import replace
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quantail.core.errors import OptionError, QuantailError
from quantail.export.postgres.address import Address
from quantail.export.postgres.sync import publish
from tests.support import command

PIECES = ("Zq7", "hunter", "Xv2")


def shows_password(text):
    return any(piece in text for piece in PIECES)


def test_no_error_holds_a_password(built, database):
    place = f"127.0.0.1:{database.port}/{database.name}"
    with socket.socket() as silent:
        # Bound, but not listening.
        silent.bind(("127.0.0.1", 0))
        causes = {
            replace(database, password="hunter").address: "password authentication failed",
            replace(database, name="absent").address: '"absent" does not exist',
            replace(database, port=silent.getsockname()[1]).address: "Connection refused",
            f"postgresql://admin@{place}?password=hunter": "password authentication failed",
            f"postgresql://admin:Zq7%hunter@{place}": "percent-encode",
            f"postgresql://admin@{place}?password=Zq7&hunter=Xv2": "percent-encode",
        }
        for address, cause in causes.items():
            with pytest.raises(QuantailError, match=cause) as raised:
                publish(built.root, address)
            assert not shows_password("".join(traceback.format_exception(raised.value)))


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://admin:Zq7@hunter@127.0.0.1/risk",
        "postgresql://admin:Zq7/hunter@127.0.0.1/risk",
        "postgresql://admin:Zq7?hunter=Xv2@127.0.0.1/risk",
        "postgresql://admin:hunter/risk",
        "postgresql://admin:7hunter/risk",
        "postgresql://127.0.0.1/risk&password=hunter",
        "postgresql://127.0.0.1/risk?password=Zq7&hunter",
        "postgres:/admin:hunter@127.0.0.1/risk",
        "host=127.0.0.1 password=hunter",
    ],
)
def test_an_ambiguous_address_is_refused_unquoted(address):
    with pytest.raises(OptionError) as raised:
        Address.parse(address)
    assert not shows_password(str(raised.value))


@pytest.mark.parametrize("option", ["PASSWORD", "pass%77ord", "scram_client_key"])
def test_a_secret_option_is_dropped_however_it_is_spelt(option):
    assert Address.parse(f"postgresql://me@db/risk?{option}=hunter").without_secrets() == "postgresql://me@db/risk"


@given(st.text(min_size=1), st.sampled_from(["db:5432/risk", "[::1]/risk", "[::1]:5432,db/risk", "/risk"]))
def test_any_encoded_password_is_kept_for_libpq_alone(password, place):
    encoded = quote(password, safe="")
    address = Address.parse(f"postgresql+psycopg://me:{encoded}@{place}?sslmode=require&sslpassword={encoded}")
    assert address.for_libpq().startswith(f"postgresql://me:{encoded}@{place}?")
    assert address.without_secrets() == f"postgresql://me@{place}?sslmode=require"
    assert repr(address) == f"Address(user='me', place='{place}')"


def test_the_command_prints_no_password_wherever_it_is_put(wh, built, database):
    bare = f"postgresql://admin@127.0.0.1:{database.port}/{database.name}"
    runs = {
        "Sent ": command("publish", built.root, database.address),
        f"Nothing to send: schema quantail of {bare} ": command(
            "publish", built.root, bare, PGPASSWORD=database.password
        ),
        "give the warehouse, and then": command("publish", database.address, QUANTAIL_POSTGRES=database.address),
        "too many arguments": command("publish", built.root, bare, "hunter"),
        "set QUANTAIL_POSTGRES": command("publish", built.root, QUANTAIL_POSTGRES=""),
    }
    assert [done.returncode for done in runs.values()] == [0, 0, 1, 1, 1]
    for expected, done in runs.items():
        assert expected in done.stdout + done.stderr
        assert not shows_password(done.stdout + done.stderr)
