"""The scripts of jobs/, submitted to a real SLURM that has a network namespace to itself."""

import os
import socket
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support import ROOT, ngca, save, wait_until
from tests.system.hosts import Host

pytestmark = pytest.mark.system
SIMULATE = "simulate --signal super-sub --mixing rotate --features 20 -n 300000 -o data.parquet"
CONFIGURATION = """
ClusterName=test
SlurmctldHost={name}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={name} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=all Nodes={name} Default=YES State=UP
"""


@pytest.fixture(scope="module")
def slurm():
    with TemporaryDirectory() as home, ExitStack() as stack:
        settings = CONFIGURATION.format(name=socket.gethostname().partition(".")[0], home=home)
        host = Host(stack, SLURM_CONF=save(settings, f"{home}/slurm.conf"), INTERFACE="lo")
        host.run("ip address add 10.77.0.1/32 dev lo")  # or SLURM cannot resolve 127.0.0.1
        os.chmod(save(os.urandom(128), f"{home}/munge.key"), 0o600)
        files = (f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed", "log"))
        host.start(f"munged -F -f --socket={home}/munge.socket", *files)
        wait_until(Path(home, "munge.socket").exists)
        host.start("slurmctld -D"), host.start("slurmd -D")
        wait_until(lambda: host.run("sinfo -h -o %T", check=False).strip() == "idle")
        host.daemons = {process.pid for process in host.processes()}
        yield host


def submit(slurm, options, script, arguments=""):
    return slurm.run(
        f"sbatch --parsable {options}", ROOT / "jobs" / script, *arguments.split()
    ).strip()


def jobs_processes(slurm):
    return [process for process in slurm.processes() if process.pid not in slurm.daemons]


def watch(slurm, job):
    """Until the job ends: the most busy threads, the workers, where Dask listened, the states."""
    threads, listening = 0, set()
    deadline = time.monotonic() + 200
    while slurm.run("squeue -h").strip():
        assert time.monotonic() < deadline
        for process in jobs_processes(slurm):
            with suppress(psutil.Error):
                if "bin/ngca" in " ".join(process.cmdline()):
                    busy = [t for t in process.threads() if t.user_time + t.system_time > 0.1]
                    threads = max(threads, len(busy))
        lines = slurm.run("ss -Hltnp").splitlines()
        listening |= {line.split()[3].rpartition(":")[0] for line in lines if "dask" in line}
    wait_until(lambda: not jobs_processes(slurm), 10)
    workers = logs("dask-*.log").count("Register worker addr")
    states = slurm.run(f"scontrol show job {job}")
    return threads, workers, listening, {w[9:] for w in states.split() if w.startswith("JobState=")}


def logs(pattern="slurm-*.out"):
    return "".join(path.read_text() for path in Path().glob(pattern))


def test_one_node(slurm):
    ngca(SIMULATE), ngca("fit data.parquet -o local.npy")
    threads, _, _, states = watch(
        slurm, submit(slurm, "-c 1 --mem=2G", "one-node.sh", "data.parquet")
    )
    assert (states, threads) == ({"COMPLETED"}, 1), logs()
    assert_array_equal(np.load("basis.npy"), np.load("local.npy"))


def test_a_job_array(slurm):
    for part in (1, 2, 3):
        ngca(f"simulate --seed {part} -n 50000 -o part-{part}.parquet")
    ngca("fit part-1.parquet -d 2 -o basis.npy")
    threads, _, _, states = watch(slurm, submit(slurm, "--array=1-3 -c 1", "array.sh"))
    assert (states, threads) == ({"COMPLETED"}, 1), logs()
    for part in (1, 2, 3):
        ngca(f"project part-{part}.parquet -m basis.npy -o local.npy")
        assert_array_equal(pd.read_parquet(f"z-{part}.parquet"), np.load("local.npy"))


def test_dask_through_tls(slurm):
    ngca(SIMULATE), ngca("fit data.parquet -d 2 -o local.npy")
    job = submit(slurm, "--ntasks=2", "dask.sh", "data.parquet -d 2")
    _, workers, listening, states = watch(slurm, job)
    assert (states, workers, listening) == ({"COMPLETED"}, 2, {"127.0.0.1"}), logs()
    assert "tls://127.0.0.1" in logs("dask-*.log")
    assert "tcp://" not in logs() + logs("dask-*.log")
    assert_allclose(np.load("basis.npy"), np.load("local.npy"), rtol=0, atol=1e-6)
    assert not list(Path().glob(".dask*"))


@pytest.mark.parametrize(
    ("script", "options"), [("one-node.sh", "-c 1 --mem=2G"), ("dask.sh", "-n 2")]
)
def test_scancel_leaves_the_old_outputs_whole(slurm, script, options):
    ngca(SIMULATE)
    old = [save("old", name) for name in ("basis.npy", "basis.ngca.json")]
    job = submit(slurm, options, script, "data.parquet -d 2 --method lsngca")
    wait_until(lambda: "Cross-validating" in logs())
    slurm.run(f"scancel {job}")
    assert watch(slurm, job)[3] == {"CANCELLED"}
    assert [Path(name).read_text() for name in old] == ["old", "old"]
    assert "Traceback" not in logs().partition("Error: ")[0]
    assert "\nError: " in logs()
    assert not list(Path().glob(".*"))
