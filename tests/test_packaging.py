"""The installed package, away from the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import PROJECT


def run(*arguments, **options):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def files_under(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.suffix in (".py", ".sql", ".toml")}


@pytest.mark.skipif(not (PROJECT / ".git").exists(), reason="this is not a git checkout")
def test_a_wheel_built_from_a_git_url_runs_the_demo(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=PROJECT).splitlines():
        if os.path.lexists(PROJECT / name):
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(PROJECT / name, source / name, follow_symlinks=False)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "test"],
    ):
        run("git", *step, cwd=source)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{source.as_uri()}")
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--target",
        site,
        *tmp_path.glob("quantail-*.whl"),
    )
    for folder in ("sql", "udfs", "loaders"):
        assert files_under(site / "quantail" / folder) == files_under(PROJECT / folder)

    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(site), "QUANTAIL_CACHE": str(tmp_path / "cache")},
    }
    assert str(site) in run(sys.executable, "-c", "import quantail.udfs.catalog as c; print(c.__file__)", **options)
    installed = set(site.rglob("*"))
    printed = run(site / "bin" / "quantail", "demo", **options)
    assert set(site.rglob("*")) == installed
    assert "compiling" in printed
    assert printed.count("Verdict:") == 3
    assert "simulated data" in printed
    page = (tmp_path / "demo-warehouse" / "report.html").read_text(encoding="utf-8")
    assert "Wrote demo-warehouse/report.html" in printed
    assert all(part in page for part in ("Simulated data", "The largest contributors", "Until the next price move"))
