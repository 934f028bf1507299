"""One refusal names every obstacle, and offers the command that gets past them."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import ngca, shell, simulated

FIT = "fit --method pca -d 1 -o b.npy"


def table(name="x.csv", **cells):
    frame = pd.DataFrame(simulated(samples=200, features=4)[0], columns=[*"abcd"]).astype(object)
    for column, words in cells.items():
        frame[column] = frame.get(column, frame["d"] ** 2)
        frame.loc[100 : 99 + len(words), column] = words
    frame.to_csv(name, index=False)
    return name


def offered(*arguments, **more):
    err = ngca(FIT, *arguments, status=1, **more).err
    return err, shlex.split(err.partition("\nTry: ngca ")[2])


def test_every_obstacle_is_named_and_the_line_gets_past_them_all():
    odd = {"a": [""] * 3, "b": ["n.d."] * 9, "c": [np.inf], "e": ["<0.1"] * 20}
    err, line = offered(table(**odd), "--na-values", "-9")
    for words in ("'a' (3)", "'n.d.' (9)", "'inf' (1)", "'<0.1' (20)", "leaves out 'e'", "fills"):
        assert words in err
    assert line[7:] == [
        *["x.csv", "--exclude", "e", "--na-values=-9,inf,n.d.", "--missing", "fill"]
    ]
    assert "Filled 13 missing cells" in ngca("", *line).err
    assert np.load("b.npy").shape == (4, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["$(touch run); `touch run`", "a,b", "-x", "[red]it's", "2", "\x1b[1m"]
)
def test_a_name_stays_text_in_a_real_shell(name):
    table("my data.csv", **{name: ["<1"] * 20})
    err = shell(f"COLUMNS=30 ngca {FIT} 'my data.csv'").stderr
    assert "\x1b" not in err
    assert shell(err.splitlines()[-1].removeprefix("Try: ")).returncode == 0
    assert np.load("b.npy").shape == (4, 1)
    assert not Path("run").exists()


def test_the_users_own_choices_are_kept():
    line = offered(table(a=["low"], e=["<1"] * 20), "--missing=drop", "--exclude", "d")[1]
    assert line[7:] == [*["x.csv", "--missing=drop", "--exclude", "d,e", "--na-values", "low"]]


def test_a_small_pipe_is_surveyed_too():
    assert offered("-", stdin=Path(table(a=[""])).read_bytes())[1][-2:] == ["--missing", "fill"]


def test_nothing_is_offered_where_no_option_would_help():
    with open(table(a=[""]), "a") as file:
        file.write("1,2,3,1e200\n" + "1,2,3,4\n" * 30)
    err, line = offered("x.csv")
    assert "past the limit" in err
    assert not line


def test_nothing_is_offered_where_most_cells_would_be_invented():
    x = np.random.default_rng(0).normal(size=(200, 4))
    np.save("x.npy", np.where(x < 0.5, np.nan, x))
    assert not offered("x.npy")[1]


def test_a_sample_that_failed_is_not_taken_to_be_below_detection():
    assert offered(table(**dict.fromkeys("abcd", ("n.d.",))))[1][-1] == "fill"
    assert offered(table(**dict.fromkeys("ab", ("n.d.",))))[1][-1] == "low"


def test_advice_that_repeats_an_option_adds_to_it():
    ngca(
        f"{FIT} --exclude a --exclude b --na-values low --na-values high --missing drop",
        table(c=["low", "high"]),
    )
    assert np.load("b.npy").shape == (2, 1)
