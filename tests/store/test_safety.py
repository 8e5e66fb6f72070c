import errno
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from functools import partial

import polars as pl
import pytest

import quantail
from benchmarks import kills
from benchmarks.comparing import differences
from quantail.core.errors import LockedError, SettingsError, WarehouseError
from quantail.core.limits import Limits
from quantail.store import manifest
from quantail.store.writer import open_writer
from tests.support import Warehouse, command, minute_bars


def test_kills_lose_nothing_and_readers_see_no_torn_state(tmp_path):
    seen = kills.survive(tmp_path, kills=4)
    assert [seen[count] for count in ("kills", "torn", "lost", "differences", "damaged")] == [4, 0, 0, 0, 0]
    assert seen["reads"] > 5


@pytest.mark.parametrize(
    "failure",
    [KeyboardInterrupt(), OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))],
    ids=["ctrl_c", "full_disk"],
)
def test_a_failure_at_any_write_leaves_a_good_warehouse(wh, tmp_path, monkeypatch, failure):
    """Every durable write is flushed, so failing flushes from first to last fails each phase in turn."""
    bars, undisturbed, flush = minute_bars(3), Warehouse(tmp_path / "undisturbed"), os.fsync
    wh.run(bars[:780])
    shutil.copytree(wh.root, undisturbed.root)
    flushes = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: (flushes.append(1), flush(descriptor)))
    undisturbed.run(bars[780:])
    total = len(flushes)
    assert total > 20
    for failing in range(5 * isinstance(failure, OSError), total, 10):
        victim, countdown = Warehouse(tmp_path / f"victim{failing}"), iter(range(1000))
        shutil.copytree(wh.root, victim.root)

        def failing_flush(descriptor, failing=failing, countdown=countdown):
            if next(countdown) == failing:
                raise failure
            flush(descriptor)

        monkeypatch.setattr(os, "fsync", failing_flush)
        with pytest.raises((KeyboardInterrupt, WarehouseError)):
            victim.run(bars[780:])
        assert victim.rows("select (select count(*) from daily), (select count(*) from bars)") in (
            [(2, 780)],
            [(3, 1170)],
        )
        victim.run(bars[780:])
        assert victim.rows("from daily order by date") == undisturbed.rows("from daily order by date")
        assert quantail.status(victim.root, check=True)["problems"] == []


def test_a_disk_that_fills_inside_duckdb_is_one_clear_line(copy):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    copy.refresh()
    before = copy.contents()
    done = command("refresh", copy.root, "--full", preexec_fn=limit_file_size)
    assert (done.returncode, done.stderr.splitlines()[-1][:23]) == (1, "error: the disk is full")
    assert copy.contents() == before


@pytest.mark.parametrize("verb", ["load", "unload"])
def test_a_disk_that_fills_after_the_commit_says_that_it_committed(copy, tmp_path, verb):
    def room_for_all_but_the_database():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    copy.refresh()
    minute_bars(1).write_parquet(tmp_path / "C.parquet")
    arguments = [tmp_path / "C.parquet", "--calendar", "XNYS", "--stamp", "end"] if verb == "load" else [2]
    done = command(verb, copy.root, *arguments, preexec_fn=room_for_all_but_the_database)
    assert done.returncode == 6
    assert "the disk is full: the change to" in done.stderr
    assert copy.column("select symbol from symbols") == ["A", "B"]
    copy.refresh()
    assert copy.column("select symbol from symbols") == (["A", "B", "C"] if verb == "load" else ["A"])


def test_a_full_disk_is_not_blamed_on_a_file_of_actions(copy, tmp_path):
    (tmp_path / "splits.csv").write_text("symbol,date,split\n" + "A,2024-01-03,2\n" * 5000, encoding="utf-16")
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (1000, 1000))
    done = command("actions", copy.root, tmp_path / "splits.csv", preexec_fn=limit)
    assert (done.returncode, done.stderr[:23]) == (1, "error: the disk is full")


def test_ctrl_c_exits_quietly_and_commits_nothing(copy):
    before = copy.contents()
    arguments = [sys.executable, "-m", "quantail", "refresh", copy.root, "--full"]
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "cleaning" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    changed = {path for path, _ in copy.contents().items() ^ before.items()}
    assert all(path.startswith("results/") and path not in before for path in changed)


def test_a_second_writer_is_told_who_holds_the_lock_and_readers_go_on(copy):
    with open_writer(copy.root, "refresh", Limits.parse()):
        with pytest.raises(LockedError, match=rf"a refresh .process {os.getpid()} on .+, since \d{{4}}-"):
            copy.load(minute_bars(1))
        assert command("refresh", copy.root).returncode == 4
        assert copy.value("select count(*) from daily") == 640
    copy.refresh()


def test_a_reader_keeps_its_state_until_the_grace_period_ends(copy):
    with quantail.connect(copy.root) as reader:
        old_files = set(copy.root.glob("results/bars/*"))
        copy.configure("[cleaning]\noutlier = false")
        copy.refresh()
        query = "select count(*) from rejected_ticks where rule = 'outlier'"
        assert reader.sql(query).fetchall()[0][0] > copy.value(query) == 0
    (copy.root / "results" / "mine.parquet").touch()
    copy.configure("grace_hours = 0")
    copy.refresh()
    assert not any(path.exists() for path in old_files)
    assert (copy.root / "results" / "mine.parquet").exists()
    assert len(manifest.commit_paths(copy.root)) == 2
    assert quantail.status(copy.root, check=True)["problems"] == []


def test_one_symbols_failure_stops_no_other(copy, built):
    copy.refresh()
    [path] = [copy.root / file.path for file in manifest.read_manifest(copy.root).loads[0].ticks[1:]]
    content, forecasts = path.read_bytes(), "from forecasts where symbol = 'A' order by all"
    path.write_bytes(content[:1000])
    copy.configure("[cleaning]\noutlier = false")
    done = command("refresh", copy.root)
    assert done.returncode == 3
    assert "error: A failed: cleaning ticks" in done.stderr
    assert copy.rows("select symbol, sum(outlier) > 0 from data_quality group by all order by all") == [
        ("A", True),
        ("B", False),
    ]
    assert copy.rows(forecasts) == built.rows(forecasts)
    assert copy.column("select distinct symbol from latest_risk where warning like '%refresh failed%'") == ["A"]
    assert command("status", copy.root).returncode == 3
    assert quantail.status(copy.root, check=True)["problems"] == [
        f"{path.relative_to(copy.root)} is damaged: restore it from a backup, or unload 1 and load its file again"
    ]
    path.write_bytes(content)
    assert copy.refresh().symbols == 1
    assert copy.value("select sum(outlier) from data_quality") == 0


def test_the_check_finds_a_flipped_bit_and_a_full_refresh_mends_results(copy, built):
    for relation in ("bars", "daily", "calendar_days"):
        path = next(copy.root.glob(f"results/{relation}/*"))
        content = bytearray(path.read_bytes())
        content[-10] ^= 1
        path.write_bytes(content)
    done = command("status", copy.root, "--check")
    assert (done.returncode, done.stdout.count("is damaged: `quantail refresh --full`")) == (1, 3)
    copy.refresh(full=True)
    assert quantail.status(copy.root, check=True)["problems"] == []
    assert differences(copy.root, built.root) == {}


def test_a_damaged_database_or_a_stray_log_is_replaced(copy, built):
    database = copy.root / "warehouse.duckdb"
    database.unlink()
    database.write_bytes(b"not a database" * 1000)
    (copy.root / "warehouse.duckdb.wal").write_bytes(b"left by a tool that wrote")
    with pytest.raises(WarehouseError, match="refresh"):
        quantail.connect(copy.root)
    assert copy.refresh().symbols == 0
    assert differences(copy.root, built.root) == {}


def test_a_moved_folder_works_before_and_after_a_refresh(wh, tmp_path):
    wh.run(minute_bars(2))
    moved = Warehouse(wh.root.rename(tmp_path / "moved"))
    assert moved.rows("select (select count(*) from ticks), (select count(*) from bars)") == [(780, 780)]
    report = moved.refresh()
    assert (report.symbols, report.published) == (0, True)
    assert moved.value("select count(*) from warehouse.bars") == 780


def test_a_newer_format_is_refused_and_an_older_one_migrated(copy, built, monkeypatch):
    path = manifest.commit_paths(copy.root)[-1]
    data = json.loads(path.read_text())
    path.write_text(json.dumps({"format": 99}))
    before = copy.contents()
    with pytest.raises(WarehouseError, match=r"format 99.*upgrade quantail"):
        copy.refresh()
    assert copy.contents() == before

    path.write_text(json.dumps(data | {"format": 0, "loads": [], "files": data["loads"]}))
    monkeypatch.setitem(manifest.MIGRATIONS, 0, lambda old: old | {"loads": old["files"]})
    copy.refresh(full=True)
    assert json.loads(manifest.commit_paths(copy.root)[-1].read_text())["format"] == 1
    assert differences(copy.root, built.root) == {}


def test_lost_commits_never_cost_the_ticks(copy):
    shutil.rmtree(copy.root / "commits")
    ticks = set(copy.root.glob("ticks/*/*"))
    with pytest.raises(WarehouseError, match="restore"):
        copy.load(minute_bars(1))
    assert set(copy.root.glob("ticks/*/*")) == ticks


def test_deleted_settings_come_back_from_the_last_commit(copy):
    text = (copy.root / "quantail.toml").read_text()
    (copy.root / "quantail.toml").unlink()
    assert copy.refresh().symbols == 0
    assert (copy.root / "quantail.toml").read_text() == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("levels = [0.05]", "levels: level 0.05 is a tail probability"),
        ("windw = 3", "windw: no such setting"),
        ('models = ["blnd"]', "unknown model 'blnd'"),
        ('models = ["har_realized_t"]', "close to close"),
        ("window = ", "line 1"),
    ],
)
def test_bad_settings_name_the_key(copy, text, message):
    copy.configure(text)
    with pytest.raises(SettingsError, match=rf"quantail\.toml: .*{message}"):
        copy.refresh()


def test_a_large_warehouse_publishes_recent_history_only(copy, built):
    copy.configure("published_symbol_days = 100")
    copy.refresh()
    assert copy.rows("select count(*), min(date) = (select history_since from warehouse_info) from daily") == [
        (100, True)
    ]
    latest = "select symbol, level, var, status from latest_risk order by all"
    assert copy.rows(latest) == built.rows(latest)
    copy.configure("published_symbol_days = 1000")
    copy.refresh()
    assert differences(copy.root, built.root) == {}


def test_tight_limits_give_the_same_rows(copy, built):
    copy.refresh(full=True, threads=8, memory="250MB")
    assert differences(copy.root, built.root) == {}


def test_expired_files_are_collected_even_by_a_run_that_finds_the_disk_full(copy):
    old_files = set(copy.root.glob("results/bars/*"))
    copy.refresh(full=True)
    copy.configure("grace_hours = 0")
    done = command(
        "refresh", copy.root, "--full", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))
    )
    assert done.returncode == 1
    assert not any(path.exists() for path in old_files)


def test_a_damaged_first_file_or_a_mistyped_calendar_stops_one_symbol_only(copy):
    os.truncate(copy.root / manifest.read_manifest(copy.root).loads[0].ticks[0].path, 100)
    copy.load(minute_bars(2), "C")
    path = copy.root / "quantail.toml"
    path.write_text(path.read_text().replace('[symbols.B]\ncalendar = "XNYS"', '[symbols.B]\ncalendar = "XNYZ"'))
    assert sorted(quantail.refresh(copy.root, full=True).failed) == ["A", "B"]
    assert copy.rows("select symbol, count(*) from daily group by all order by all") == [
        ("A", 320),
        ("B", 320),
        ("C", 2),
    ]


def test_results_that_lack_a_newer_column_are_published_with_nulls(copy):
    for path in (copy.root / "results" / "daily").iterdir():
        pl.read_parquet(path).drop("rv").write_parquet(path)
    (copy.root / "warehouse.duckdb").unlink()
    copy.refresh()
    assert copy.rows("select count(*), count(rv) from daily") == [(640, 0)]
