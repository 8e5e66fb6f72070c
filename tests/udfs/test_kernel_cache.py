"""Compiled kernels are never stale, and are kept outside the package."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import PROJECT

CALL = "from quantail.udfs.outer import outer; print(outer(1.0), sum(outer.stats.cache_hits.values()))"
KERNEL = "from quantail.udfs.jit import kernel\n{imports}\n@kernel\ndef {name}(x):\n    return {value}\n"


@pytest.fixture
def site(tmp_path):
    """A copy of the package in which the kernel `outer` reaches `inner` through a third file."""
    shutil.copytree(PROJECT / "quantail", tmp_path / "site" / "quantail", ignore=shutil.ignore_patterns("__pycache__"))
    for name, imports, value in (
        ("inner", "", "x + 1"),
        ("middle", "from quantail.udfs import inner", "inner.inner(x)"),
        ("outer", "from quantail.udfs.middle import middle", "middle(x)"),
    ):
        (tmp_path / "site/quantail/udfs" / f"{name}.py").write_text(
            KERNEL.format(name=name, imports=imports, value=value)
        )
    return tmp_path / "site"


def call(site, before="", **environment):
    inherited = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    environment = inherited | {"PYTHONPATH": str(site), **{name: str(value) for name, value in environment.items()}}
    arguments = [sys.executable, "-B", "-c", before + CALL]
    done = subprocess.run(arguments, env=environment, cwd=site, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_an_edit_of_a_called_kernel_renews_its_callers(site, tmp_path):
    assert call(site, QUANTAIL_CACHE=tmp_path / "cache") == ["2.0", "0"]
    assert call(site, QUANTAIL_CACHE=tmp_path / "cache") == ["2.0", "1"]
    inner = site / "quantail/udfs/inner.py"
    inner.write_text(inner.read_text().replace("x + 1", "x + 2"))
    assert call(site, QUANTAIL_CACHE=tmp_path / "cache") == ["3.0", "0"]


def test_it_runs_without_a_home_and_writes_nothing_into_the_package(site, tmp_path):
    installed = set(site.rglob("*"))
    (tmp_path / "file").touch()
    (tmp_path / "tmp").mkdir()
    homeless = {"HOME": tmp_path / "file" / "home", "TMPDIR": tmp_path / "tmp"}
    assert call(site, **homeless) == ["2.0", "0"]
    [folder] = (tmp_path / "tmp").iterdir()
    assert list(folder.rglob("outer*.nbc"))
    # What anyone could have put there is not run.
    folder.chmod(0o777)
    assert call(site, **homeless) == ["2.0", "0"]
    assert set(site.rglob("*")) == installed


def test_cached_models_load_without_scipys_functions_or_numbas_compiler():
    code = """
import sys
import numpy as np
from quantail.pipeline import forecast_task, horizon_task
from quantail.udfs.horizons import Sampling, filtered
dynamics = filtered.fit_dynamics(np.random.default_rng(0).standard_normal(300))
filtered.simulate(dynamics, 1.0, 5, np.array([0.01]), Sampling(256))
print(*{"scipy.special", "scipy.linalg", "numba.np.arraymath"} & sys.modules.keys())
"""
    runs = [
        subprocess.run([sys.executable, "-c", code], cwd=PROJECT, capture_output=True, check=True) for _ in range(2)
    ]
    assert runs[1].stdout.split() == []
