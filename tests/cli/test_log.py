"""What a batch job finds in its log."""

import re

import numpy as np

from ngca_cli.cli import console
from tests.support import ngca, simulated, write

X = simulated("mixture", samples=400, features=4)[0]


def test_a_quick_stage_gets_no_line(monkeypatch):
    monkeypatch.setattr(console, "NOTICEABLE_SECONDS", 3600)
    err = ngca("fit --clusters auto -o m.npy", write(X, "x.csv")).err
    assert err.startswith("Read 400 rows")
    assert not re.search(r"\d s  ", err)


def test_a_long_stage_gets_one_line_while_it_runs(monkeypatch, capsys):
    monkeypatch.setattr(console, "NOTICEABLE_SECONDS", 0)
    log = console.Console(quiet=False)
    for stage in ("Reading", "Searching", "Searching", "Reading", "Drawing"):
        log.start(stage)
        log.timer.join()
    assert re.findall(r"\d s  (.*)", capsys.readouterr().err) == ["Reading", "Searching", "Drawing"]


def test_all_that_was_left_out_is_in_one_line():
    more = {"n": np.arange(400), "k": 1.5, "twice": 2 * X[:, 0], "kind": [*"ab"] * 200, "who": "x"}
    err = ngca("fit --label kind -o m.npy", write(X, "x.csv", **more)).err
    (line,) = (
        line for line in err.splitlines() if "Left out" in line or "zero loadings to" in line
    )
    for words in ["'n' (row numbers)", "'k' (constant)", "'twice' (collinear", "'who' (text)"]:
        assert words in line
    assert "'kind' (the label)" in line


def test_a_fit_that_fails_still_says_what_was_left_out():
    err = ngca("fit -d 5", write(X, "x.csv", who="x"), status=1).err
    assert "Left out 'who' (text)" in err
