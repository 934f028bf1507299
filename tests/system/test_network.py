"""Dask across hosts, with links cut and processes frozen during a fit."""

import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import ngca, save, wait_until
from tests.system.hosts import network

pytestmark = pytest.mark.system
DASK = "--scheduler-file scheduler.json --interface eth0 --dashboard-address 127.0.0.1:0"
FIT = "fit data.parquet -d 2"


@pytest.fixture
def midway():
    """The switch, the scheduler, and a fit on two workers that has got as far as its search."""
    ngca("simulate --signal super-sub --mixing rotate --features 20 -n 400000 -o data.parquet")
    save("old", "b.npy")
    with (
        network(["scheduler", "one", "two", "user"]) as (switch, hosts),
        open("dask.log", "w") as log,
    ):
        scheduler = hosts["scheduler"].start(f"dask scheduler {DASK}", stderr=log)
        for name in ("one", "two"):
            hosts[name].start(f"dask worker {DASK} --nthreads 1 --no-nanny", stderr=log)
        wait_until(lambda: Path("dask.log").read_text().count("Registered to") == 2)
        line = f"ngca {FIT} -o b.npy --scheduler scheduler.json"
        fit = hosts["user"].start(line, stderr=subprocess.PIPE)
        said = ""
        while "2 Dask workers" not in said:
            said += (more := fit.stderr.readline())
            assert more, said
        yield switch, scheduler, fit


def test_a_worker_that_is_cut_off_changes_nothing(midway):
    switch, _, fit = midway
    switch.run("ip link set two down")
    err = fit.communicate(timeout=300)[1]
    assert fit.returncode == 0, err
    assert "Remove worker" in Path("dask.log").read_text()
    ngca(f"{FIT} -o local.npy")
    assert_allclose(np.load("b.npy"), np.load("local.npy"), rtol=0, atol=1e-6)


@pytest.mark.parametrize("fault", ["cut off", "frozen"])
def test_a_lost_scheduler_ends_the_fit_with_a_message(midway, fault):
    switch, scheduler, fit = midway
    if fault == "frozen":
        scheduler.send_signal(signal.SIGSTOP)
    else:
        switch.run("ip link set scheduler down")
    err = fit.communicate(timeout=120)[1]
    assert (fit.returncode, "Traceback" in err) == (1, False), err
    assert "Error: Lost the Dask scheduler" in err
    assert Path("b.npy").read_text() == "old"
