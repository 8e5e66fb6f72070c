"""Lakes in object storage. The scenario runs in a network namespace that has only loopback, where one can be made."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from quantail.core.errors import OptionError
from tests.pipeline.test_cluster import ISOLATED, LOOPBACK_UP, PYTEST
from tests.support import PROJECT


def test_a_lake_on_s3():
    launcher = [*ISOLATED, sys.executable, "-c", f"{LOOPBACK_UP}; {PYTEST}"]
    probe = [*ISOLATED, sys.executable, "-c", LOOPBACK_UP]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True, check=False).returncode:
        launcher = [sys.executable, "-c", PYTEST]
    scenario = Path(__file__).with_name("s3_scenario.py")
    done = subprocess.run([*launcher, scenario], cwd=PROJECT, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "1 passed" in done.stdout


@pytest.mark.parametrize("address", ["memory://key:hunter2@ticks/lake", "memory://ticks/lake?signature=hunter2"])
def test_an_address_with_credentials_is_refused_without_showing_them(wh, address):
    with pytest.raises(OptionError, match="seems to hold credentials") as refusal:
        wh.load(address)
    assert "hunter2" not in str(refusal.value)
