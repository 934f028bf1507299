"""Input past each limit is refused before it can fill 2 GB."""

import gzip

import numpy as np
import pytest

from tests.support import ngca, save, shell


def endless(start, piece):
    """Four gigabytes once it is decompressed."""
    return gzip.compress(start) + gzip.compress(piece * ((16 << 20) // len(piece))) * 256


def wide(columns):
    return (",".join(["1.5"] * columns) + "\n") * 3


@pytest.mark.system
@pytest.mark.parametrize(
    ("content", "command", "message"),
    [
        (lambda: endless(b"", b"1,"), "fit data", "line 1 is longer than the limit of 16 MiB"),
        (lambda: endless(b"1 ", b"1:1 "), "fit - <data", "longer than the limit of 16 MiB"),
        (lambda: endless(b'a,b\n1,"', b"x\n"), "fit data", "opens a quote"),
        (lambda: wide(1_000_000), "fit data", "1,000,000 columns; the limit is 101,000"),
        (lambda: wide(100_001), "fit data", "100,001 features; the limit is 100,000"),
        (lambda: "1 2000000000:1\n", "fit data", "above the limit of 100,000"),
        (lambda: "1 0:1 100000:1\n" * 50_000, "fit data", "the limit is 100,000"),
        (lambda: endless(b"{", b" "), "project data -m data", "limit of 256 MiB"),
    ],
    ids=["line", "libsvm line", "quote", "columns", "features", "index", "sparse", "model"],
)
def test_files_past_a_limit(content, command, message):
    save(content(), "data")
    done = shell(f"ulimit -v 2000000 -t 30; ngca {command} --threads 2")
    assert done.returncode == 1
    assert message in done.stderr


@pytest.mark.parametrize(
    ("option", "limit"),
    [("--sigma 1:2:1000000000", "100"), ("--centers 1000000", "2,000"), ("--folds 5000", "100")],
)
def test_options_past_a_limit_are_refused_before_the_file_is_opened(option, limit):
    assert limit in ngca(f"fit absent.csv {option}", status=2).err


def test_a_matrix_stored_the_other_way_round_gets_a_hint():
    np.save("data.npy", np.zeros((2, 200_000), bool))
    assert "--transpose" in ngca("fit data.npy", status=1).err
