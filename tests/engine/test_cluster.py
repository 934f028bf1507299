"""A real scheduler and real worker processes, on loopback only."""

import socket
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import LocalCluster
from numpy.testing import assert_allclose

from ngca_cli.engine import cluster as dask_engine
from ngca_cli.engine.runtime import Runtime
from tests.support import ngca, save, wait_until

SIMULATE = "simulate --signal super-sub -n 12000 --features 5 --mixing rotate -o"


@pytest.fixture(scope="module")
def address():
    with LocalCluster(n_workers=2, **dask_engine.LOCAL_OPTIONS) as cluster:
        yield cluster.scheduler_address


def same_as_local(arguments, scheduler):
    ngca(f"fit {arguments} -d 2 -o local.npy")
    result = ngca(f"fit {arguments} -d 2 -o dask.npy --scheduler {scheduler}")
    assert_allclose(np.load("dask.npy"), np.load("local.npy"), rtol=0, atol=1e-6)
    return result


@pytest.mark.parametrize(
    "arguments",
    [
        "data.csv",
        "data.parquet --method lsngca --cv-rows 1000",
        "data.npy --memory 10KB --method pca",
        "data.h5 --method pca",
        "data.libsvm --method pca",
        "data.csv.gz --method pca",
    ],
)
def test_workers_give_the_local_answer(address, arguments):
    ngca(SIMULATE, arguments.split()[0])
    assert "Read 12,000 rows" in same_as_local(arguments, address).err


def test_a_scheduler_file_is_accepted(address):
    ngca(SIMULATE, "data.npy")
    same_as_local("data.npy --method pca", save(f'{{"address": "{address}"}}', "scheduler.json"))


def test_a_worker_reports_the_line_in_the_whole_file(address):
    ngca(SIMULATE, "data.csv")
    save(Path("data.csv").read_text() + "1,2,,4,5\n")
    assert "line 12,002, column 3" in ngca(f"fit data.csv --scheduler {address}", status=1).err
    result = same_as_local("data.csv --method pca --missing drop", address)
    assert "1 row with a missing value" in result.err


def test_a_file_that_workers_cannot_see_is_named(address):
    refused = pytest.raises(ValueError, match=r"cannot see .*absent\.csv")
    with dask_engine.connect(address, Runtime()) as cluster, refused:
        cluster.check_workers({str(Path("absent.csv").absolute()): 10})


def test_a_worker_killed_during_a_fit_changes_nothing(monkeypatch):
    ngca(SIMULATE, "data.csv")
    with LocalCluster(n_workers=2, **dask_engine.LOCAL_OPTIONS) as cluster:
        victim, submit, passes = (
            psutil.Process(cluster.workers[0].pid),
            dask_engine.Cluster.submit,
            [],
        )

        def submit_and_kill(self, *arguments, **shared):
            passes.append(submit(self, *arguments, **shared))
            if len(passes) == 5:  # it holds shards by now, and has been given work on them
                victim.kill()
            return passes[-1]

        monkeypatch.setattr(dask_engine.Cluster, "submit", submit_and_kill)
        assert "Dask workers: 2" in same_as_local("data.csv", cluster.scheduler_address).err
        assert len(passes) > 5
        wait_until(lambda: not victim.is_running())


def test_local_starts_its_own_workers_on_loopback():
    with dask_engine.connect("local", Runtime(threads=2)) as cluster:
        assert len(cluster.threads()) == 2
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [s for process in family for s in process.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}


def test_an_unreachable_scheduler_is_an_error(monkeypatch):
    monkeypatch.setattr(dask_engine, "CONNECT_SECONDS", 0.5)
    ngca(SIMULATE, "data.npy")
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        where = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        assert "Cannot reach a Dask" in ngca(f"fit data.npy --scheduler {where}", status=1).err


def test_a_scheduler_with_no_workers_is_an_error(monkeypatch):
    monkeypatch.setattr(dask_engine, "WORKER_SECONDS", 0.5)
    ngca(SIMULATE, "data.npy")
    with LocalCluster(n_workers=0, **dask_engine.LOCAL_OPTIONS) as cluster:
        err = ngca(f"fit data.npy --scheduler {cluster.scheduler_address}", status=1).err
    assert "no workers" in err


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ngca(SIMULATE, "data.npy")
    assert "[cluster]" in ngca("fit data.npy --scheduler local", status=1).err


def test_a_pipe_cannot_be_shared():
    assert "pipe" in ngca("fit - --scheduler local", stdin=ngca("simulate").raw, status=2).err
