"""`project` answers each row of a pipe as it comes, with what a file would get."""

import io
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.alarms.test_series import log
from tests.support import NGCA, ngca, shell

WAIT = 60  # seconds; without live reading no answer ever comes


@contextmanager
def projecting(*options):
    """Gives a function that sends text, and then reads so many lines of the answer."""
    command = [*NGCA, "project", "-", "-m", "m.npy", "--threads", "2", "--quiet", *options]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process, ThreadPoolExecutor(1) as reader:

        def exchange(text, n_lines, is_last=False):
            process.stdin.write(text)
            process.stdin.close() if is_last else process.stdin.flush()
            return "".join(
                reader.submit(process.stdout.readline).result(WAIT) for _ in range(n_lines)
            )

        try:
            yield exchange
            process.stdin.close()
            assert process.wait(WAIT) == 0
        finally:
            process.kill()


def fitted(options):
    """The lines of a log that a model has been fitted to."""
    table = log(300).assign(site=[*"pq"] * 150, mode=np.where(np.arange(300) % 3, "on", "off"))
    table.to_csv("x.csv", index=False)
    ngca(f"fit x.csv -d 1 -o m.npy {options}")
    return Path("x.csv").read_text().splitlines(keepends=True)


def assert_as_from_a_file(answer, lines):
    Path("few.csv").write_text("".join(lines))
    expected = ngca("project few.csv -m m.npy --outlier-score").out
    tables = (pd.read_csv(io.StringIO(text)) for text in (answer, expected))
    pd.testing.assert_frame_equal(*tables, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        "--method pca --time when --false-alarms 0.01",
        pytest.param("--method pca --center-by site --missing fill", marks=pytest.mark.slow),
        pytest.param("--categories mode --clusters 2 --transform asinh", marks=pytest.mark.slow),
    ],
)
def test_each_row_is_answered_before_the_next_is_sent(options):
    lines = fitted(options)[:6]
    with projecting("--outlier-score") as exchange:
        answer = exchange(lines[0], 0) + exchange(lines[1], 2)
        for line in lines[2:]:
            answer += exchange(line[:9], 0) + exchange(line[9:], 1)
    assert_as_from_a_file(answer, lines)


@pytest.mark.slow
def test_the_end_of_a_log_needs_no_header():
    lines = fitted("--method pca --time when --false-alarms 0.01")
    with projecting("--outlier-score") as exchange:
        answer = exchange(lines[200], 2) + exchange(lines[201], 1)
    assert_as_from_a_file(answer, lines[200:202])


@pytest.mark.slow
def test_a_new_group_waits_for_the_end_and_then_gets_its_own_mean():
    lines = fitted("--method pca --center-by site")[:9]
    lines[4:] = [line.replace(",p,", ",new,") for line in lines[4:]]
    with projecting("--outlier-score") as exchange:
        answer = exchange("".join(lines[:4]), 4) + exchange("".join(lines[4:]), 5, is_last=True)
    assert_as_from_a_file(answer, lines)


@pytest.mark.slow
def test_a_quick_pipe_still_loses_its_footer():
    fitted("--method pca")
    done = shell("(cat x.csv; echo Total,1,2,3,4,,) > t.csv; cat t.csv | ngca project - -m m.npy")
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 301)
