"""A PostgreSQL server of the tests' own, on loopback."""

import os
import shutil
import socket
import subprocess
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import psycopg
import pytest

PASSWORD = "Zq7@hunter/Xv2 %?&"
_NUMBERS = count()


@dataclass(frozen=True)
class Database:
    programs: Path
    port: int
    name: str = "postgres"
    user: str = "admin"
    password: str = PASSWORD

    @property
    def address(self):
        return f"postgresql://{self.user}:{quote(self.password, safe='')}@127.0.0.1:{self.port}/{self.name}"

    def connect(self, autocommit=True):
        return psycopg.connect(self.address, autocommit=autocommit, options="-c timezone=UTC")

    def run(self, statements):
        with self.connect() as connection:
            cursor = connection.execute(statements)
            return cursor.fetchall() if cursor.description else None

    def psql(self, line):
        arguments = [self.programs / "psql", "--no-psqlrc", "--no-align", "--tuples-only", "-c", line, self.address]
        return subprocess.check_output(arguments, text=True, env=os.environ | {"LC_ALL": "C"})


def find_programs():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    found = debian[-1] if debian else shutil.which("initdb")
    return found and Path(found).resolve().parent


@pytest.fixture(scope="session")
def server():
    if not (programs := find_programs()):
        pytest.skip("there is no PostgreSQL server here; .ci/run installs Debian's")
    # It refuses to run as root, and another user cannot enter pytest's folders.
    user = {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}
    with TemporaryDirectory() as folder, socket.socket() as probe:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, user["user"])
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()

        def run(program, *arguments):
            done = subprocess.run(
                [programs / program, "-D", "data", *arguments],
                cwd=folder,
                capture_output=True,
                text=True,
                check=False,
                **user,
            )
            assert done.returncode == 0, done.stdout + done.stderr

        run(
            "initdb",
            "-U",
            "admin",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        )
        # The zone and the isolation are ones that a publish must not depend on.
        options = (
            f"-h 127.0.0.1 -p {port} -k '' -F -c timezone=Asia/Tokyo -c default_transaction_isolation=serializable"
        )
        run("pg_ctl", "start", "--wait", "--log=log", "-o", options)
        try:
            yield Database(programs, port)
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


@pytest.fixture
def database(server):
    name = f"risk{next(_NUMBERS)}"
    server.run(f"create database {name}")
    return Database(server.programs, server.port, name)
