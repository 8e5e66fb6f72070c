"""A real scheduler and workers. Every address is given as loopback, so that Dask looks none up."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

from benchmarks.comparing import differences
from quantail.core.errors import ClusterError
from quantail.pipeline import cluster
from tests.support import command


@pytest.fixture(scope="module")
def client():
    addresses = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **addresses) as local,
        Client(local, set_as_default=False) as connected,
    ):
        yield connected


def executed(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_dask_gives_the_same_rows(client, copy, built):
    done = command("refresh", copy.root, "--full", "--scheduler", client.scheduler.address)
    assert done.returncode == 0, done.stderr
    assert sum(executed(client).values()) >= 3
    assert differences(copy.root, built.root) == {}


def test_a_worker_killed_midway_changes_no_row(client, copy, built):
    processes = client.run(os.getpid)
    with ThreadPoolExecutor(1) as pool:
        refreshing = pool.submit(copy.refresh, full=True, scheduler=client.scheduler.address)
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not refreshing.done()
            time.sleep(0.005)
        os.kill(processes[busy[0]], signal.SIGKILL)
        assert refreshing.result().symbols == 2
    assert differences(copy.root, built.root) == {}


def test_a_scheduler_that_does_not_answer_is_a_clear_error(copy, monkeypatch):
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as closed:
        address = closed.scheduler_address
    monkeypatch.setattr(cluster, "WAIT_SECONDS", 1)
    before = copy.contents()
    with pytest.raises(ClusterError, match="no Dask scheduler answers"):
        copy.refresh(full=True, scheduler=address)
    assert copy.contents() == before
