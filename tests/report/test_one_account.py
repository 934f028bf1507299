"""The terminal, summary.json, the figure and the page use the same words and the same colours."""

import html
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from ngca_cli import NGCA
from ngca_cli.errors import Code
from ngca_cli.report.colouring import Colouring
from ngca_cli.report.envelope import Envelope
from ngca_cli.report.lettering import display_width, told_apart
from tests.support import ngca, simulated, summary, write

X = simulated(samples=300, features=4)[0]
KINDS = np.resize(["ant", "bee", "cat"], 300)


def said(name="r.html"):
    return html.unescape(Path(name).read_text().partition("<script")[0])


def texts(name="p.svg"):
    return [text.strip() for text in ElementTree.parse(name).getroot().itertext() if text.strip()]


def legend_colours(name="p.svg"):
    legend = Path(name).read_text().partition('id="legend_1"')[2]
    entries = re.findall(r"(?s)<use [^>]*fill: (#\w+).*?>(\w+)</text>", legend)
    return {text: colour for colour, text in entries}


@pytest.mark.slow
def test_the_page_and_the_summary_repeat_the_terminal():
    write(np.c_[X, np.arange(300) % 2], "x.csv", kind=KINDS)
    err = ngca("fit x.csv -d 2 --clusters auto -o m.npy --report r.html --diagnostics diag").err
    record = summary()
    lines = record["verdicts"] + record["reading"] + record["warnings"]
    assert len(record["verdicts"]) >= 3
    assert record["reading"]
    assert [line for line in lines if line not in err or line not in said()] == []


@pytest.mark.parametrize("model", ["m.npy", "bare.npy"])
def test_a_projects_page_has_each_of_its_warnings(model):
    ngca("fit -d 2 --false-alarms 0.05 -o m.npy", write(X, "x.npy"))
    np.save("bare.npy", np.eye(4)[:, :2])
    err = ngca(f"project -m {model} --report r.html", write(X + 9, "y.npy")).err
    warnings = re.findall("Warning: (.*)", err)
    assert warnings
    assert [warning for warning in warnings if warning not in said()] == []
    assert "no warnings" not in said()


@pytest.mark.parametrize("option", ["--label kind", "--categories kind", "--center-by kind"])
def test_a_class_keeps_its_colour_when_others_are_absent(option):
    ngca(f"fit --method pca -d 2 -o m.npy {option}", write(X, "x.csv", kind=KINDS))
    ngca("project x.csv -m m.npy --color kind --plot p.svg")
    before = legend_colours()
    write(X, "y.parquet", kind=np.resize(["cat", "bee", "aphid"], 300))
    ngca("project y.parquet -m m.npy --color kind --plot p.svg")
    after = legend_colours()
    assert (after["bee"], after["cat"]) == (before["bee"], before["cat"])
    assert len({*before.values(), after["aphid"]}) == 4


def test_the_commonest_of_many_classes_keep_their_colours():
    kinds = np.array([f"k{j}" for j in np.r_[np.arange(240) % 30, np.arange(60) % 8 + 20]])
    ngca("fit --method pca -d 2 -o m.npy --label kind --plot p.svg", write(X, "x.csv", kind=kinds))
    before = legend_colours()
    ngca("project -m m.npy --plot p.svg", write(X[:24], "y.csv", kind=kinds[3:27]))
    assert [*before] == [f"k{j}" for j in range(20, 28)]
    assert [legend_colours()[f"k{j}"] for j in range(20, 27)] == [*before.values()][:7]


def test_a_frames_class_keeps_its_colour_too():
    frame = pd.DataFrame(X).assign(kind=KINDS)
    model = NGCA(2, "pca").fit(frame)
    last = [
        to_hex(
            model.plot(rows, "kind", Figure().subplots())
            .get_legend()
            .legend_handles[-1]
            .get_color()
        )
        for rows in (frame, frame[KINDS == "cat"])
    ]
    assert last[0] == last[1]


@pytest.mark.parametrize(
    "values", [np.arange(2001.0, 2015), np.linspace(2001, 2002, 99), 1e-9 * np.geomspace(1, 99, 50)]
)
def test_a_legends_ranges_tell_which_values_they_hold(values):
    colouring = Colouring.of(values)
    ends = np.array([[*map(float, name.split(" to "))] for name in colouring.names])
    assert len(ends) == 6
    assert "e+" not in "".join(colouring.names)
    slack = 0.1 * np.ptp(ends, axis=1).min()
    assert np.all(ends[colouring.groups, 0] - slack <= values)
    assert np.all(values <= ends[colouring.groups, 1] + slack)


@given(
    st.lists(st.text("ab東", max_size=3), max_size=6, unique=True),
    st.integers(0, 70),
    st.integers(0, 70),
)
def test_names_that_differ_anywhere_are_cut_to_different_texts(cores, before, after):
    names = ["p" * before + core + "s" * after + core[:1] for core in cores]
    short = told_apart(names, 28)
    assert len({*short}) == len(names)
    assert all(display_width(name) <= 28 for name in short)


def test_spaces_of_any_width_are_drawn_as_they_are():
    write(X, "x.csv", dose=np.resize(["10\xa0kg", "a\u3000b"], 300))
    ngca("fit x.csv --method pca -d 2 --label dose -o m.npy --plot p.svg")
    assert {"10\xa0kg", "a\u3000b"} <= {*texts()}


@pytest.mark.gives(Code.MISSING_FONT)
def test_text_that_no_font_has_gets_a_note(monkeypatch):
    monkeypatch.setattr("matplotlib.font_manager.get_font_names", list)
    fit = (
        f"fit {write(X, 'x.csv', side=['東', '西'] * 150)} --method pca -d 2 --label side -o m.npy"
    )
    assert "can draw '東' and '西'" in ngca(f"{fit} --plot p.png").err
    assert "font" not in ngca(f"{fit} --plot p.svg").err


def test_the_figure_of_odd_rows_names_the_oddest():
    x = np.random.default_rng(0).normal(size=(400, 5))
    x[[7, 40, 99], [0, 1, 2]] = [60, 20, 12]
    ngca("fit --seek outliers -d 2 -o m.npy --plot p.svg", write(x, "x.npy"))
    assert {"outlier score", "row 8"} <= {*texts()}
    ngca("project x.npy -m m.npy --plot p.svg --axes 1,2")
    assert "outlier score" not in texts()


def test_a_small_class_is_drawn_whole_and_on_top_of_a_dense_cloud():
    x = np.random.default_rng(0).uniform(size=(40_000, 2))
    ax = NGCA(2, "pca").fit(x).plot(x, np.arange(40_000) % 1000 == 0, Figure().subplots())
    assert len(ax.collections[-1].get_offsets()) == 40


def test_an_envelope_holds_the_extremes_of_every_run(monkeypatch):
    monkeypatch.setattr("ngca_cli.report.envelope.MOST_CELLS", 200)
    z, envelope = np.random.default_rng(0).normal(size=(1024, 2)), Envelope(2)
    for rows in np.array_split(np.arange(1024), 23):
        envelope.add(rows, z[rows])
    stride, lows, highs = envelope.scaled()
    runs = z.T.reshape(2, -1, stride)
    for ours, truth in zip(np.c_[lows, highs], np.c_[runs.min(2), runs.max(2)], strict=True):
        assert np.corrcoef(ours, truth)[0, 1] == pytest.approx(1)
