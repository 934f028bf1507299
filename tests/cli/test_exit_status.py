"""Status 0 means that the named outputs were written, from one state of the input."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from ngca_cli import NGCA
from ngca_cli.errors import Code
from ngca_cli.model import files
from ngca_cli.pipeline import fitting
from tests.support import failing_with, ngca, save, shell, simulated, write

X = simulated(samples=20_000, features=4)[0]
FIT = "fit data.csv --method pca -d 2"
# Its reader has left before it starts.
CLOSED = "exec 3> >(:); wait $!; "


@pytest.mark.parametrize(
    "line",
    [
        "-o m.npy 2>&1 | head -1",
        "-o m.npy 2>&3",
        "-o m.npy >&- 2>&-",
        "-o m.npy --projected - | head -1",
        "-o m.npy --projected /dev/stdout >&3 2>&3",
    ],
)
def test_a_closed_pipe_loses_no_file(line):
    write(X, "data.csv"), save("old", "m.npy")
    assert shell(f"{CLOSED} ngca {FIT} --diagnostics diag {line}").returncode == 0
    assert NGCA.load("m.npy").n_components_ == 2
    assert Path("diag/summary.json").exists()


def test_a_closed_pipe_loses_no_file_of_the_other_commands():
    study = "evaluate synthetic --method pca -n 100 --runs 2 --threads 1 -o runs.csv"
    done = shell(f"{CLOSED} ngca simulate --truth t.npy >&3 && ngca {study} >&3 2>&3")
    assert done.returncode == 0
    assert np.load("t.npy").shape == (10, 2)
    assert len(pd.read_csv("runs.csv")) > 1


def test_a_named_pipe_that_closes_is_a_failure():
    done = shell("ngca simulate -n 100000 -o >(head -1)")
    assert (done.returncode, "Broken pipe" in done.stderr) == (1, True)


def changing_before(monkeypatch, step, change):
    original = getattr(fitting, step)

    def changed(*arguments):
        change()
        return original(*arguments)

    monkeypatch.setattr(fitting, step, changed)


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("suffix", ["npy", "parquet", "h5"])
def test_an_input_that_changes_between_passes_is_an_error(suffix, in_place, monkeypatch):
    def change():
        new = write(X[::-1, ::-1].copy(), path if in_place else f"new.{suffix}")
        os.replace(new, path)

    path = write(X, f"data.{suffix}")
    changing_before(monkeypatch, "learn", change)
    err = ngca(f"fit {path} -d 2 --memory 1KB -o m.npy", status=1).err
    assert f"{path} changed while it was being read" in err
    assert not Path("m.npy").exists()


def test_so_is_a_text_file_that_has_become_shorter(monkeypatch):
    changing_before(monkeypatch, "learn", lambda: write(X[:9000], "data.csv"))
    write(X, "data.csv")
    assert "changed while" in ngca(f"{FIT} -o m.npy --projected z.csv", status=1).err
    write(X, "data.csv")
    ngca(f"{FIT} -o m.npy")  # which has no more use for the file


def test_so_is_a_change_in_a_file_that_the_input_links_to(monkeypatch):
    with h5py.File("data.h5", "w") as file:
        file["x"] = h5py.ExternalLink(write(X, "part.h5"), "x")
    changing_before(monkeypatch, "learn", lambda: write(-X, "part.h5"))
    assert "part.h5, a part of data.h5," in ngca("fit data.h5 -d 2 --memory 1KB", status=1).err


@pytest.mark.system
def test_so_is_a_change_under_dask(monkeypatch):
    changing_before(monkeypatch, "learn", lambda: write(-X, "data.npy"))
    line = f"fit {write(X, 'data.npy')} -d 2 --memory 1KB --scheduler local --threads 1"
    assert "changed while" in ngca(line, status=1).err


def test_a_model_that_could_not_be_read_is_not_written(monkeypatch):
    monkeypatch.setattr(files, "MAX_MODEL_BYTES", 20_000)
    write(X, "data.csv", few=np.arange(len(X)) % 150, many=np.arange(len(X)) % 400)
    ngca(f"{FIT} --exclude many --center-by few -o m.npy")
    ngca("project data.csv -m m.npy")
    err = ngca(f"{FIT} --exclude few --center-by many -o m.npy", status=1).err
    assert "400 groups × 4 features" in err
    assert "Fitting" not in err
    estimator = NGCA(2, "pca", center_by="many").fit(pd.read_csv("data.csv"))
    with failing_with(Code.PAST_LIMIT):
        estimator.save("m.npy")
    assert NGCA.load("m.npy").center_by == "few"


def columns_in(path):
    if path.endswith(".h5"):
        with h5py.File(path) as file:
            return list(file)
    return list(pd.read_csv(path) if path.endswith(".csv") else pd.read_parquet(path))


@pytest.mark.parametrize("output", ["z.csv", "z.parquet", "z.h5"])
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_header_with_no_rows_gives_the_columns_that_rows_give(suffix, output):
    frame = pd.DataFrame(X[:50], columns=[*"abcd"])
    frame = frame.assign(who="Ann", kind=np.arange(50) % 2, day=pd.Timestamp("2024-05-01"))
    writer = getattr(pd.DataFrame, f"to_{suffix}".replace("xlsx", "excel"))
    writer(frame, f"full.{suffix}", index=False), writer(frame[:0], f"none.{suffix}", index=False)
    ngca(f"fit full.{suffix} --method pca -d 2 --label kind --exclude d -o m.npy")
    ngca(f"project full.{suffix} -m m.npy -o full_{output}")
    ngca(f"project none.{suffix} -m m.npy -o {output}")
    assert columns_in(output) == columns_in(f"full_{output}")
    assert {"who", "kind", "day"} < {*columns_in(output)}
    if suffix == "parquet" and output == "z.parquet":
        assert pd.read_parquet(output).dtypes.equals(pd.read_parquet(f"full_{output}").dtypes)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_start_up_prints_no_traceback(stop):
    save(f"import signal; signal.raise_signal({stop.value})", "typer.py")
    done = subprocess.run([sys.executable, "-m", "ngca_cli", "--help"], capture_output=True)
    assert done.returncode == 128 + stop
    assert done.stderr in (b"Error: Interrupted.\n", b"Error: Terminated.\n")


SIGNALLED_IN_AN_IMPORT = """
import signal, sys
from ngca_cli.__main__ import main

def stop():
    signal.raise_signal(signal.SIGTERM)

class Garbage:
    def __del__(self):
        stop()

def finalizer():
    Garbage()

def extension():
    try:
        stop()
    except BaseException:
        raise ImportError("initialization failed") from None

def on_event(event, about):
    if event == "import" and about[0] == "ngca_cli.pipeline":
        {}()

sys.addaudithook(on_event)
main()
"""


@pytest.mark.parametrize("place", ["finalizer", "extension"])
def test_a_signal_stops_the_command_even_where_its_exception_would_be_lost(place):
    command = [
        sys.executable,
        "-c",
        SIGNALLED_IN_AN_IMPORT.format(place),
        "fit",
        "-",
        "-o",
        "b.npy",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.wait(60) == 128 + signal.SIGTERM
        finally:
            process.kill()
        assert process.stderr.read() == b"Error: Terminated.\n"
