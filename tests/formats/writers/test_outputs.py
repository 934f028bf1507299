"""Nothing that a user has is lost, however a run ends."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from ngca_cli.formats.writers.outputs import Outputs
from tests.support import NGCA, ngca, save, shell

FIT = "fit data.csv --method pca -d 2"


@pytest.fixture(autouse=True)
def data(in_empty_folder):
    ngca("simulate -n 3000 -o data.csv")


def start_on_open_pipe(arguments):
    """The command, midway through a stdin that has not ended. Its temporary folder is this one."""
    process = subprocess.Popen(
        [*NGCA, *arguments.split()],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": os.getcwd()},
    )
    header, _, rows = Path("data.csv").read_bytes().partition(b"\n")
    process.stdin.write(header + b"\n" + rows * 30)
    process.stdin.flush()
    return process


@pytest.mark.parametrize(
    ("stop", "status"),
    [
        (signal.SIGINT, 130),
        (signal.SIGTERM, 143),
        (signal.SIGHUP, 129),
        (signal.SIGUSR2, 140),
        (signal.SIGXCPU, 152),
        (signal.SIGKILL, -9),
    ],
)
def test_a_signal_during_a_write_leaves_the_old_file_whole(stop, status):
    ngca(f"{FIT} -o b.npy")
    save("old", "z.csv")
    before = sorted(os.listdir())
    with start_on_open_pipe("project - -m b.npy -o z.csv --threads 1") as process:
        process.send_signal(stop)
        assert process.wait(60) == status
        err = process.stderr.read()
        assert b"Traceback" not in err
        assert (b"Error: " in err) == (status > 0)
    assert Path("z.csv").read_text() == "old"
    assert [name for name in sorted(os.listdir()) if status > 0 or name[0] != "."] == before


def test_sigterm_leaves_no_spill_file():
    with start_on_open_pipe("fit - -o b.npy --memory 1KB --threads 1") as process:
        process.terminate()
        assert process.wait(60) == 143
    assert os.listdir() == ["data.csv"]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "h5", "npy"])
def test_running_out_of_room_leaves_every_old_file_whole(suffix):
    old = [save("old", name) for name in ("b.npy", "b.ngca.json", f"z.{suffix}")]
    done = shell(f"ulimit -f 20; ngca {FIT} -q -o b.npy --projected z.{suffix}")
    assert (done.returncode, done.stderr) == (
        1,
        f"Error: Cannot write z.{suffix}: File too large.\n",
    )
    assert [Path(name).read_text() for name in old] == ["old"] * 3
    assert sorted(os.listdir()) == sorted([*old, "data.csv"])


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's full device")
def test_a_full_stdout_is_an_error():
    done = shell("ngca simulate -q >/dev/full")
    assert done.returncode == 1
    assert done.stderr == "Error: Cannot write stdout: No space left on device.\n"


def test_a_failure_is_cleaned_up_where_files_cannot_be_nameless(monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    with pytest.raises(KeyboardInterrupt), Outputs() as outputs:
        outputs.write("new", "text")
        assert len(os.listdir()) == 2
        raise KeyboardInterrupt
    assert os.listdir() == ["data.csv"]


def test_a_replaced_file_keeps_its_permissions_and_its_links():
    Path(save("old", "real.csv")).chmod(0o640)
    Path("link.csv").symlink_to("real.csv")
    ngca("simulate -n 5 -o link.csv")
    assert Path("real.csv").read_text().startswith("x1,")
    assert Path("real.csv").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("outputs", "status", "message"),
    [
        ("-o absent/b.npy", 1, "folder does not exist"),
        ("--report absent/r.html", 1, "folder does not exist"),
        ("--projected absent/z.csv", 1, "folder does not exist"),
        ("--diagnostics data.csv/d", 1, "Not a directory"),
        ("-o b.xlsx", 2, "names no format"),
        ("--report r.docx", 2, ".html"),
        ("-o ./data.csv", 2, "would write over an input"),
        ("--projected alias.csv", 2, "would write over an input"),
        ("-o z.csv --projected z.csv", 2, "would both write"),
        ("--projected -", 2, "would both write to stdout"),
    ],
)
def test_outputs_are_checked_before_any_work(outputs, status, message):
    os.link("data.csv", "alias.csv")
    lines = ngca(f"{FIT} {outputs}", status=status).err.splitlines()
    assert len(lines) == 1
    assert message in lines[0]


@pytest.mark.system
def test_twenty_jobs_in_one_folder_do_not_disturb_each_other():
    job = "ngca fit data.csv --method pca -q -d $((i % 5 + 1)) -o b$i.npy --projected z.npy"
    done = shell(
        f"for i in $(seq 20); do {job} --memory 1KB & done; wait", env=os.environ | {"TMPDIR": "."}
    )
    assert done.stderr == ""
    for job in range(1, 21):
        assert np.load(f"b{job}.npy").shape == (10, job % 5 + 1)
        ngca(f"project data.csv -m b{job}.npy")
    assert len(np.load("z.npy")) == 3000
    assert len(os.listdir()) == 42
