"""--series and --time with --false-alarms: drift, lasting changes, events and times."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from ngca_cli import NGCA
from ngca_cli.alarms.scoring import OutlierScore
from ngca_cli.alarms.series import Memory
from ngca_cli.errors import Code
from tests.support import ngca, summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIT = "fit -d 1 --method pca --false-alarms 0.01 -o m.npy --diagnostics diag"
SENSORS = ["flow", "pressure", "current", "heat"]


def log(n, seed=0):
    """Three quick sensors that go together, and `heat`, which wanders."""
    rng = np.random.default_rng(seed)
    quick = rng.normal(size=(n, 1)) + 0.5 * rng.normal(size=(n, 3))
    table = pd.DataFrame(np.c_[quick, rng.normal(size=n).cumsum()] + 100, columns=SENSORS)
    table.insert(0, "when", pd.date_range("2024-03-01", periods=n, freq="min"))
    return table


@pytest.fixture(scope="module")
def watch():
    return NGCA(1, "pca", false_alarms=0.01, time="when").fit(log(1500))


def flagged(model, table):
    return model.outlier_score(table) > model.outlier_threshold_


@pytest.mark.gives(Code.DRIFTING_COLUMNS)
def test_a_drifting_column_is_named_and_not_flagged_for_drifting():
    log(1500).to_csv("x.csv", index=False)
    assert "'heat' drifts" in ngca(f"{FIT} x.csv --time when").err
    assert (summary()["drifting_columns"], summary()["warning_codes"]) == (["heat"], [])
    later = log(4000, 1).assign(heat=lambda table: table["heat"] + 500)
    assert 0.002 < flagged(NGCA.load("m.npy"), later).mean() < 0.02


@pytest.mark.slow
def test_slow_series_keep_the_rate_and_without_series_are_warned_of():
    rates = []
    for seed in range(20, 26):
        rng = np.random.default_rng(seed)
        x = lfilter([1], [1, -0.995], rng.normal(size=(4000, 5)), axis=0)[1000:]
        x = x @ rng.normal(size=(5, 5))
        model = NGCA(1, "pca", false_alarms=0.01, series=True).fit(x[:1000])
        rates.append(flagged(model, x[1000:]).mean())
    assert np.mean(rates) < 0.02
    with pytest.warns(UserWarning, match="more false alarms.*series=True"):
        NGCA(1, "pca", false_alarms=0.01).fit(x[:1000])


def test_a_small_lasting_change_is_caught_only_in_a_series(watch):
    later = log(600, 1)
    later.loc[300:, "flow"] += 1.2  # two deviations of what the other sensors leave
    alone = NGCA(1, "pca", false_alarms=0.01, series=False).fit(log(1500)[SENSORS[:3]])
    assert flagged(watch, later)[320:].mean() > 0.9
    assert flagged(alone, later[SENSORS[:3]])[320:].mean() < 0.3


@pytest.mark.parametrize("column", ["pressure", "heat"])
def test_a_typo_names_one_column_and_does_not_linger(watch, column):
    later = log(200, 2)
    before = flagged(watch, later)
    later.loc[100, column] *= 10
    assert watch.outlier_columns(later)[100] == [column]
    assert np.sum(flagged(watch, later) & ~before) <= 3


@settings(max_examples=15)
@given(cuts=st.lists(st.integers(0, 80), max_size=8))
def test_what_is_scored_does_not_depend_on_the_blocks(watch, cuts):
    part, x = watch._model.part(OutlierScore), log(80, 3)[SENSORS].to_numpy(copy=True)
    x[40, 3] += 300
    whole, memory = (Memory(part.watch, part.detector.reference) for _ in range(2))
    pieces = [np.hstack(memory.follow(block)) for block in np.split(x, sorted(cuts))]
    assert_allclose(np.vstack(pieces), np.hstack(whole.follow(x)), rtol=1e-12)


def test_steps_and_averages_are_those_of_pandas(watch):
    part, table = watch._model.part(OutlierScore), log(60, 4)[SENSORS]
    rows, averages = Memory(part.watch, part.detector.reference).follow(table.to_numpy())
    assert_allclose(rows[1:], table.assign(heat=table["heat"].diff())[1:])
    started = pd.DataFrame(np.vstack([part.detector.reference.offset, rows]))
    assert_allclose(averages, started.ewm(span=10, adjust=False).mean()[1:])


def test_each_file_starts_afresh_and_python_agrees(watch):
    watch.save("m.npy")
    first, second = log(100, 1), log(100, 2).assign(heat=lambda table: table["heat"] + 900)
    first.to_csv("a.csv", index=False), second.to_csv("b.csv", index=False)
    said = ngca("project a.csv b.csv -m m.npy --outlier-score -o z.csv").err
    again = pickle.loads(pickle.dumps(watch))
    expected = np.r_[again.outlier_score(first), NGCA.load("m.npy").outlier_score(second)]
    assert_allclose(pd.read_csv("z.csv")["outlier_score"], expected, atol=1e-3)
    assert "backwards" not in said


def test_the_jump_between_fitted_files_does_not_pass_for_a_usual_step():
    for j in range(3):
        log(400, j).assign(heat=lambda t, j=j: t["heat"] + 900 * j).to_csv(f"{j}.csv", index=False)
    ngca(f"{FIT} 0.csv 1.csv 2.csv --time when")
    later = log(200, 5)
    later.loc[100:, "heat"] += 10
    assert NGCA.load("m.npy").outlier_columns(later)[100] == ["heat"]


@pytest.mark.gives(Code.RATE_NOT_KEPT)
def test_a_fit_whose_later_rows_break_its_rate_says_so():
    table = log(900)
    table.loc[600:, SENSORS[:3]] = 100 + 3 * (table.loc[600:, SENSORS[:3]] - 100)
    table.to_csv("x.csv", index=False)
    assert "of the last third" in ngca(f"{FIT} x.csv --time when").err


@pytest.mark.parametrize("options", ["--outlier-score -o z.csv", "-o z.csv"])
def test_project_ends_with_the_flagged_stretches(watch, options):
    watch.save("m.npy")
    later = log(400, 6)
    later.loc[200:259, "current"] += 8
    later.to_parquet("x.parquet")
    said = ngca(f"project x.parquet -m m.npy {options}").err
    start, end, worst = re.search(
        r"\n  (\S+ \S+)  (\S+ \S+) +\d\d +(\S+)  current\n", said
    ).groups()
    # A false alarm in the ten rows before the fault belongs to its stretch.
    assert start == str(later["when"][190:][flagged(watch, later)[190:]].iloc[0])
    assert "2024-03-01 04:19:00" <= end <= "2024-03-01 04:35:00"
    assert float(worst) == pytest.approx(watch.outlier_score(later).max(), abs=0.051)
    assert ("outlier" in Path("z.csv").read_text()) == ("--outlier-score" in options)


@pytest.mark.slow
def test_the_figure_and_the_report_lead_with_the_scores_and_give_every_warning(watch):
    watch.save("m.npy")
    later = log(400, 6)
    later.loc[200:, "current"] += 8
    later.to_csv("x.csv", index=False)
    ngca("project x.csv -m m.npy --plot p.svg --report r.html")
    page, figure = Path("r.html").read_text(), Path("p.svg").read_text()
    assert re.findall("<h2>(.*?)</h2>", page)[:2] == ["The score in time", "Flagged stretches"]
    assert "no warnings" not in page
    for text in (page, figure):
        assert all(words in text for words in ["threshold", "about 4 false", "Far more rows"])


@pytest.mark.gives(Code.TIME_GOES_BACK)
@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y", None])
def test_times_that_go_backwards_get_a_warning_and_no_others_do(spelling):
    days = pd.Series(pd.date_range("2024-01-01", periods=90))
    table = log(90).assign(when=days.dt.strftime(spelling) if spelling else np.arange(90) * 1.5)
    table.to_csv("x.csv", index=False)
    assert "backwards" not in ngca(f"{FIT} x.csv --time when --categories all").err
    assert NGCA.load("m.npy").columns_.tolist() == SENSORS
    table.iloc[np.r_[:40, 50:90, 40:50]].to_csv("x.csv", index=False)
    for line in ("project x.csv -m m.npy -o z.csv", f"{FIT} x.csv --time when"):
        assert "'when' goes backwards 1 time, first in x.csv, line 82" in ngca(line).err
    assert_array_equal(pd.read_csv("z.csv")["when"], pd.read_csv("x.csv")["when"])


@pytest.mark.gives(Code.NO_TIMES)
def test_a_table_without_the_times_is_scored_all_the_same(watch):
    watch.save("m.npy")
    log(50)[SENSORS].to_csv("x.csv", index=False)
    assert "no column 'when'" in ngca("project x.csv -m m.npy --outlier-score").err
    assert "--no-series" in ngca("fit x.csv --time flow --no-series", status=2).err


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        "--missing drop",
        "--missing fill --transform asinh",
        "--missing drop --robust --center-by site",
    ],
)
def test_after_any_preparation_streamed_and_on_dask_a_long_log_gives_one_model(more):
    def table(n, seed):
        rows = log(n, seed).assign(
            site=np.arange(n) % 2, mode=np.take([*"ab"], np.arange(n) % 3 // 2)
        )
        return rows.assign(flow=rows["flow"].mask(np.arange(n) % 97 == 5), heat=rows["heat"] + 5000)

    table(25_000, 0).to_parquet("x.parquet", row_group_size=4000)
    thresholds = []
    for where in ("", "--memory 100KB", "--scheduler local"):
        options = f"x.parquet --time when --categories mode {more} {where}"
        ngca(f"fit -d 1 --method pca --false-alarms 0.01 -o m.npy --diagnostics diag {options}")
        thresholds.append(summary()["outlier_threshold"])
    assert thresholds == pytest.approx([thresholds[0]] * 3, abs=1e-3)
    table(3000, 1).to_parquet("new.parquet")
    ngca(f"project new.parquet -m m.npy --outlier-score -o z.parquet {' '.join(more.split()[:2])}")
    assert pd.read_parquet("z.parquet")["outlier"].dropna().astype(bool).mean() < 0.03
