"""The warehouse that release 0.1.0 wrote. See write_format_1.py for what it holds."""

import shutil
import tarfile
from pathlib import Path

import quantail


def unpack(site):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        # Early releases of Python 3.11 have no filters.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(site)
    for path in (site / "wh/commits").glob("*.json"):
        path.write_text(path.read_text().replace("@SITE@", site.resolve().as_posix()))
    return site / "wh"


def add_next_day(wh, full=False):
    site = wh.parent
    shutil.copytree(site / "next/lake", site / "lake", dirs_exist_ok=True)
    for file in ("trades-3.parquet", "daily-3.csv"):
        quantail.load(wh, site / "next" / file)
    assert quantail.refresh(wh, full=full, threads=2).failed == {}
