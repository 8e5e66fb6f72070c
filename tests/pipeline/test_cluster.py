"""Runs the Dask scenarios in a network namespace that has only loopback, where one can be made."""

import shutil
import subprocess
import sys
from pathlib import Path

from tests.support import PROJECT

ISOLATED = ["unshare", "--map-root-user", "--net"]
# SIOCSIFFLAGS with IFF_UP: a new namespace starts with its loopback down.
LOOPBACK_UP = "import fcntl, socket, struct; fcntl.ioctl(socket.socket(), 0x8914, struct.pack('16sh22x', b'lo', 1))"
PYTEST = "import pytest, sys; sys.exit(pytest.main(sys.argv[1:]))"


def test_dask_on_loopback():
    launcher = [*ISOLATED, sys.executable, "-c", f"{LOOPBACK_UP}; {PYTEST}"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*launcher, "--version"], capture_output=True, check=False).returncode
    ):
        launcher = [sys.executable, "-c", PYTEST]
    scenarios = Path(__file__).with_name("cluster_scenarios.py")
    done = subprocess.run([*launcher, scenarios], cwd=PROJECT, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "3 passed" in done.stdout
