"""A real scheduler and real worker processes, on loopback only."""

import pickle
import shutil
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import anndata
import numpy as np
import pandas as pd
import psutil
import pytest
import scipy.io
from distributed import LocalCluster
from numpy.testing import assert_allclose
from scipy import sparse

from ngca_cli.engine import cluster as dask_engine
from ngca_cli.engine.cluster_rows import ClusterRows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from tests.support import (
    ROOT,
    failing_with,
    ngca,
    save,
    shell,
    simulated,
    summary,
    wait_until,
    write,
)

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


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "data.csv",
        "data.parquet --method lsngca --cv-rows 1000",
        "data.npy --memory 10KB --method pca",
        "data.h5 --method pca",
        "data.libsvm --method pca",
        "data.csv.gz --method pca",
        "data.npy --seek outliers",
        "data.npy --seek sources",
        "data.npy --pca-dim 3",
        pytest.param("data.npy --seek clusters --pca-dim 4", marks=pytest.mark.system),
    ],
)
def test_workers_give_the_local_answer(address, arguments):
    ngca(SIMULATE, arguments.split()[0])
    assert "Read 12,000 rows" in same_as_local(arguments, address).err


@pytest.mark.slow
def test_workers_reduce_a_large_sparse_table_as_one_process_does(address):
    rng = np.random.default_rng(0)
    rates = np.exp(rng.normal(-4, 1, 2000) + rng.normal(size=(3, 2000)))
    x = sparse.csr_matrix(rng.poisson(rates[rng.integers(3, size=3000)]), dtype=np.float32)
    anndata.AnnData(x).write_h5ad("x.h5ad")
    for name, more in (("local", ""), ("dask", f"--scheduler {address}")):
        ngca(f"fit x.h5ad -d 2 --transform counts -o m.npy --projected {name}.npy {more}")
    assert_allclose(np.load("dask.npy"), np.load("local.npy"), atol=1e-4)


@pytest.mark.slow
def test_workers_find_the_same_levels_and_clusters(address):
    rng = np.random.default_rng(0)
    kind = np.sort(rng.choice(3, 6000, p=[0.2, 0.3, 0.5]))  # so no shard has every level
    x = rng.normal(size=(6000, 3)) + 5 * np.eye(3)[kind]
    write(x, "x.csv", town=np.take([*"abc"], kind))
    for name, more in (("local", ""), ("dask", f"--scheduler {address}")):
        options = f"--projected {name}.npy --diagnostics {name} {more}"
        ngca(f"fit x.csv -d 2 --categories all --clusters 3 -o m.npy {options}")
    assert_allclose(np.load("dask.npy"), np.load("local.npy"), atol=1e-4)
    assert_allclose(np.load("dask.npy")[:, 2], 3 - kind)
    profiles = (
        np.loadtxt(f"{folder}/clusters.csv", delimiter=",", skiprows=1)
        for folder in ("local", "dask")
    )
    assert_allclose(*profiles, atol=1e-6)


def test_workers_prepare_the_rows_as_one_process_does(address):
    x = np.exp(np.random.default_rng(0).laplace(size=(6000, 4)) @ np.triu(np.ones((4, 4))) / 9)
    x[::11, 1] = x[5::13, 2] = np.nan
    files = [
        write(x[j::2], f"{j}.csv", n=np.arange(3000), lot=np.arange(3000) // 700) for j in (0, 1)
    ]
    recipe = "--missing fill --transform log --center-by lot --file-column run --method pca"
    assert "(row numbers)" in same_as_local(f"{' '.join(files)} {recipe}", address).err


def test_a_scheduler_file_is_waited_for_until_it_is_whole(address):
    def appear():
        for text in ("", '{"addr', f'{{"address": "{address}"}}'):
            time.sleep(0.5)
            save(text, path)

    ngca(SIMULATE, "data.npy")
    path = Path("scheduler.json").absolute()
    with ThreadPoolExecutor() as pool:
        pool.submit(appear)
        same_as_local("data.npy --method pca", path)


@pytest.mark.parametrize("text", [None, "", "{}", "[1]"])
def test_a_scheduler_file_that_stays_unfinished_is_an_error(text, monkeypatch):
    monkeypatch.setattr(dask_engine, "FILE_SECONDS", 0.3)
    ngca(SIMULATE, "data.npy")
    if text is not None:
        save(text, "scheduler.json")
    assert "in 0.3 s (th" in ngca("fit data.npy --scheduler scheduler.json", status=1).err


@pytest.mark.system
def test_wild_rows_footers_and_views_work_on_workers(address):
    rng = np.random.default_rng(0)
    x = rng.exponential(size=(12_000, 1)) * rng.random((12_000, 4)) + 5
    x[9000], x[[5, 7000], 1] = 1e6, -999
    write(np.r_[x, [x.sum(axis=0)]], "data.csv")
    options = "--robust --na-values=-999 --missing drop --diagnostics diag"
    assert "line 12,002" in same_as_local(f"data.csv {options}", address).err
    assert "9001" in Path("diag/wild_rows.csv").read_text().split()
    assert Code.RESAMPLED_ERRORS in summary()["note_codes"]


@pytest.mark.parametrize("name", ["data.xlsx", "data.npz", "data.feather", "data.mtx"])
def test_formats_that_are_one_shard(address, name):
    x = simulated(samples=200)[0]
    frame = pd.DataFrame(x).add_prefix("v")
    frame.to_excel("data.xlsx"), frame.to_feather("data.feather")
    np.savez("data.npz", x), scipy.io.mmwrite("data.mtx", x)
    same_as_local(f"{name} --method pca", address)


def test_a_worker_with_other_code_is_refused_even_if_it_joins_late(address, monkeypatch):
    monkeypatch.setattr(dask_engine, "CODE", "another checkout")
    ngca(SIMULATE, "data.npy")
    assert "has other code" in ngca(f"fit data.npy --scheduler {address}", status=1).err
    monkeypatch.setattr(dask_engine.Cluster, "check_workers", lambda *_: None)
    assert "joined late" in ngca(f"fit data.npy --scheduler {address}", status=1).err


def test_a_changed_line_changes_the_fingerprint():
    shutil.copytree(ROOT / "ngca_cli", "ngca_cli")
    ask = "python -c 'from ngca_cli.engine.cluster import CODE; print(CODE)'"
    same, changed = shell(f"{ask}; echo >> ngca_cli/core/ridge.py; {ask}").stdout.split()
    assert same == dask_engine._fingerprint() != changed


@pytest.mark.system
@pytest.mark.gives(Code.SCHEDULER_LOST)
def test_a_scheduler_that_stops_answering_ends_the_wait(address, monkeypatch):
    monkeypatch.setattr(dask_engine, "ANSWER_SECONDS", 4)
    with dask_engine.connect(address, Runtime()) as cluster, pytest.raises(NgcaError) as caught:
        cluster.client = mock.Mock(sync=lambda *_, **__: time.sleep(10))
        cluster.threads()
    assert caught.value.code == Code.SCHEDULER_LOST


def test_a_worker_reports_the_line_in_the_whole_file(address):
    ngca(SIMULATE, "data.csv")
    save(Path("data.csv").read_text() + "1,2,,4,5\n")
    assert "line 12,002, column 3" in ngca(f"fit data.csv --scheduler {address}", status=1).err
    result = same_as_local("data.csv --method pca --missing drop", address)
    assert "1 row has a missing value" in result.err


def test_a_file_that_workers_cannot_see_is_named(address):
    refused = pytest.raises(ValueError, match=r"cannot see .*absent\.csv")
    with dask_engine.connect(address, Runtime()) as cluster, refused:
        cluster.check_workers({str(Path("absent.csv").absolute()): 10})


@pytest.mark.system
def test_a_worker_killed_during_a_fit_changes_nothing(monkeypatch):
    # A shorter table is fetched whole, and then the workers have no more to do.
    ngca(SIMULATE, "data.csv", "-n", 40_000)
    with LocalCluster(n_workers=2, **dask_engine.LOCAL_OPTIONS) as cluster:
        victim, submit, passes = (
            psutil.Process(cluster.workers[0].pid),
            dask_engine.Cluster.submit,
            [],
        )

        def submit_and_kill(self, *arguments, **shared):
            passes.append(submit(self, *arguments, **shared))
            if len(passes) == 4:  # it holds shards by now, and has been given work on them
                victim.kill()
            return passes[-1]

        monkeypatch.setattr(dask_engine.Cluster, "submit", submit_and_kill)
        assert "2 Dask workers" in same_as_local("data.csv", cluster.scheduler_address).err
        assert len(passes) > 4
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


@pytest.mark.gives(
    Code.NOT_INSTALLED,
    Code.SCHEDULER_UNREACHABLE,
    Code.NO_WORKERS,
    Code.WORKER_MISMATCH,
    Code.WORKER_KILLED,
)
def test_the_codes_of_what_goes_wrong_on_a_cluster(address, monkeypatch):
    with failing_with(Code.WORKER_MISMATCH), dask_engine.connect(address, Runtime()) as cluster:
        cluster.check_workers({"absent": 1})
    with failing_with(Code.WORKER_KILLED), dask_engine.connect(address, Runtime()) as cluster:
        cluster.threads()
        monkeypatch.setattr(dask_engine, "SILENT_SECONDS", -1)
        wait_until(lambda: not cluster.threads(), 5)
    monkeypatch.setattr(dask_engine, "WORKER_SECONDS", 0)
    monkeypatch.setattr(dask_engine.Cluster, "_workers", lambda _: {})
    with failing_with(Code.NO_WORKERS), dask_engine.connect(address, Runtime()) as cluster:
        cluster.threads()
    monkeypatch.setattr(dask_engine, "FILE_SECONDS", 0)
    with failing_with(Code.SCHEDULER_UNREACHABLE), dask_engine.connect("absent.json", Runtime()):
        pass
    monkeypatch.setitem(sys.modules, "distributed", None)
    with failing_with(Code.NOT_INSTALLED), dask_engine.connect("local", Runtime()):
        pass


def test_a_task_cannot_start_a_pass_of_its_own():
    with pytest.raises(TypeError, match="must not hold the rows"):
        pickle.dumps(ClusterRows.__new__(ClusterRows))
