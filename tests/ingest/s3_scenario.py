"""A lake on a real S3 server, which the tests start on loopback with keys of their own."""

import re
import socket
import subprocess
import sys
import time

import polars as pl
import pytest
import s3fs
from distributed import LocalCluster

import quantail
from benchmarks.comparing import differences
from tests.support import Warehouse, minute_bars, scaled

KEY, SECRET = "test-key-id-4711", "test-secret-4712"


class Server:
    def __init__(self, log):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.log = log
        with log.open("w") as output:
            serve = [sys.executable, "-u", "-m", "moto.server", "-H", "127.0.0.1", "-p", str(self.port)]
            self.process = subprocess.Popen(serve, stdout=output, stderr=output)

    def wait(self):
        deadline = time.monotonic() + 120
        while "Running on" not in self.log.read_text():
            assert self.process.poll() is None, self.log.read_text()
            assert time.monotonic() < deadline
            time.sleep(0.1)

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def files_requested(self, since):
        return set(re.findall(r"(?:GET|HEAD) /ticks/lake/\S*?(\w+\.parquet)", self.log.read_text()[since:]))


@pytest.fixture
def server(tmp_path, monkeypatch):
    environment = {
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        "AWS_MAX_ATTEMPTS": "1",
        "no_proxy": "127.0.0.1",
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    started = Server(tmp_path / "server.log")
    for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{started.port}")
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    try:
        started.wait()
        yield started
    finally:
        started.stop()
        s3fs.S3FileSystem.clear_instance_cache()


def test_a_lake_on_s3_equals_one_on_disk_and_a_night_reads_only_its_new_files(wh, server, tmp_path):
    store, disk = s3fs.S3FileSystem(endpoint_url=f"http://127.0.0.1:{server.port}"), tmp_path / "lake"
    store.mkdir("ticks")

    def write(symbol, day, factor=1.0):
        path = disk / f"symbol={symbol}/{symbol}{day}.parquet"
        path.parent.mkdir(parents=True, exist_ok=True)
        scaled(minute_bars(4, seed=ord(symbol))[390 * day : 390 * (day + 1)], pl.lit(True), factor).write_parquet(path)
        store.put_file(str(path), f"ticks/{path.relative_to(tmp_path)}")

    for name in ("A0", "A1", "B0", "B1"):
        write(name[0], int(name[1]))
    wh.run("s3://ticks/lake/", None, stamp="end")

    write("A", 2)
    since = len(server.log.read_text())
    assert wh.refresh().symbol_days == 1
    quantail.status(wh.root)
    assert server.files_requested(since) == {"A2.parquet"}

    write("A", 1, factor=1.01)
    store.rm_file("ticks/lake/symbol=B/B1.parquet")
    (disk / "symbol=B/B1.parquet").unlink()
    assert len(quantail.status(wh.root, check=True)["problems"]) == 2

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        wh.refresh(scheduler=cluster.scheduler_address)
    local = Warehouse(tmp_path / "local")
    local.run(disk, None, stamp="end")
    assert differences(wh.root, local.root, ignore=("loads", "ticks", "rejected_ticks")) == {}
    ticks = "select * exclude (seq) from ticks order by symbol, ts"
    assert wh.rows(ticks) == local.rows(ticks)

    server.stop()
    failed = quantail.refresh(wh.root).failed
    assert list(failed) == ["A", "B"]
    assert wh.value("select count(*) from daily") == 4
    written = b"".join(path.read_bytes() for path in wh.root.rglob("*") if path.is_file()) + str(failed).encode()
    assert KEY.encode() not in written
    assert SECRET.encode() not in written
