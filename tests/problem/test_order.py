"""The same rows give the same answer in any order, unless they are a time series."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter, sawtooth

from ngca_cli import NGCA
from ngca_cli.errors import Code, UsageError
from ngca_cli.problem.canonical import canonical_sample
from tests.support import basis_of, codes, error, fit, hidden, ngca, problem_of, summary, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FEATURES = ["v1", "v2", "v3", "v4"]


def visits(n, seed, missing="error"):
    """Runs of like rows, five for each subject, rounded so coarsely that some rows are equal."""
    rng, subject = np.random.default_rng(seed), np.arange(n) // 5
    kinds = np.sort(rng.integers(3, size=n // 5))
    usual = 4 * rng.normal(size=(3, 4))[kinds] + rng.normal(size=(n // 5, 4))
    x = (30 + usual[subject] + rng.normal(size=(n, 4)) / 4).round()
    x[rng.choice(n, 2), [0, 1]] *= 30
    if missing != "error":
        x[rng.random(x.shape) < 0.06] = np.nan
    sites, arms = (np.take([*names], subject % len(names)) for names in ("ABC", "pq"))
    return pd.DataFrame(x, columns=FEATURES).assign(n=np.arange(n), site=sites, arm=arms)


def assert_same_for_any_order(frame, seed, **options):
    ours = NGCA(**options).fit(frame)
    order = np.random.default_rng(seed).permutation(len(frame))
    if seed % 2:
        order = np.argsort(-frame["v2"].to_numpy())
    theirs = NGCA(**options).fit(frame.iloc[order].reset_index(drop=True))
    assert_allclose(theirs.transform(frame), ours.transform(frame), atol=1e-3)
    assert_allclose(theirs.stability_, ours.stability_, atol=1e-3)
    if ours.clusters:
        assert_array_equal(theirs.labels_, ours.labels_[order])
    if ours.false_alarms:
        assert theirs.outlier_threshold_ == pytest.approx(ours.outlier_threshold_, abs=1e-2)


EVERY_OPTION = given(
    seed=st.integers(0, 99),
    n_components=st.sampled_from([2, "auto"]),
    transformation=st.sampled_from([None, "log", "asinh", "counts"]),
    center_by=st.sampled_from([None, "site"]),
    missing=st.sampled_from(["error", "drop", "fill", "low"]),
    categories=st.sampled_from([None, ["arm"]]),
    robust=st.booleans(),
    clusters=st.sampled_from([None, "auto"]),
    false_alarms=st.sampled_from([None, 0.05]),
)


@pytest.mark.parametrize("examples", [3, pytest.param(24, marks=pytest.mark.slow)])
def test_each_preparation_gives_one_answer_for_any_order(examples):
    @settings(max_examples=examples)
    @EVERY_OPTION
    def check(seed, **options):
        assert_same_for_any_order(visits(150, seed, options["missing"]), seed, **options)

    check()


@pytest.mark.slow
@pytest.mark.parametrize("n", [9_000, 45_000])
@pytest.mark.parametrize(
    "options",
    [
        {"n_components": "auto", "clusters": "auto", "false_alarms": 0.01},
        {"seek": "outliers"},
        {"robust": True},
        {"robust": True, "missing": "fill", "center_by": "site"},
        {"missing": "low", "transformation": "log", "categories": ["arm"]},
    ],
    ids=str,
)
def test_so_does_a_table_that_is_sampled(n, options):
    assert_same_for_any_order(visits(n, 0, options.get("missing", "error")), 0, **options)


def test_the_sample_for_a_long_table_s_view_is_the_same_in_any_order_and_units():
    """Among so many rows, some unlike ones have the same length to seven digits."""
    rng = np.random.default_rng(0)
    x = rng.gamma(3, size=(100_000, 6))
    order, units = rng.permutation(len(x)), rng.normal(size=6)
    ours = canonical_sample(problem_of(x)).numbers
    theirs = canonical_sample(problem_of((x * units)[order, ::-1])).numbers
    assert_array_equal(order[theirs], ours)


@pytest.mark.parametrize("method", ["lsngca", "mipp", "imak", "pca", "lpp"])
def test_so_do_the_other_methods(method):
    x = visits(150, 0)[FEATURES].to_numpy()
    assert_allclose(basis_of(x[::-1], method), basis_of(x, method), atol=1e-9)


def test_a_balanced_design_has_no_principal_axes_to_go_by_and_still_one_answer():
    rng = np.random.default_rng(0)
    design = np.indices((3, 3, 3, 3)).reshape(4, -1).T * 0.1
    assert_array_equal(basis_of(rng.permutation(design)), basis_of(design))


def test_equal_rows_get_different_draws_for_their_holes():
    x = np.random.default_rng(0).normal(size=(2000, 2))
    x[:400] = [0.25, np.nan]
    np.save("x.npy", x)
    ngca("fit x.npy --missing fill --method pca -d 2 -o b.npy --diagnostics diag")
    assert summary()["eigenvalues"][0] == pytest.approx(np.nanvar(x[:, 1]), rel=0.07)


def ring(n):
    """With its rows in order round it, among six columns of noise."""
    angles = np.linspace(0, 2 * np.pi, n)
    return hidden(np.c_[np.cos(angles), np.sin(angles)], 8)


@pytest.mark.gives(Code.POSSIBLE_DRIFT)
def test_a_ring_in_its_own_order_is_found_with_a_warning_that_an_option_stops():
    x, truth = ring(600)
    err = " ".join(ngca("fit -o b.npy --diagnostics diag", write(x, "x.npy")).err.split())
    basis = np.load("b.npy")
    assert error(basis, truth) < 0.01
    assert (summary()["warning_codes"], summary()["series"]) == ([Code.POSSIBLE_DRIFT], False)
    assert (
        "ngc1 and ngc2 may show only slow drift, and no real shape. If the rows are in time" in err
    )
    ngca("fit x.npy -o b.npy --diagnostics diag --no-series")
    assert summary()["warning_codes"] == []
    assert Code.ALIKE_ROWS not in summary()["note_codes"]
    assert_array_equal(np.load("b.npy"), basis)
    assert "Found nothing" in ngca("fit x.npy --series", status=1).err


def smooth(rho, n, seed=0, d=6):
    noise = np.random.default_rng(seed).normal(size=(n + 500, d))
    return lfilter([1], [1, -rho], noise, axis=0)[500:]


@pytest.mark.gives(Code.SERIAL_ROWS)
@pytest.mark.slow
def test_a_recording_is_announced_before_the_result_and_an_option_undoes_that():
    x = smooth(0.9, 1600, d=3)
    err = ngca("fit -d 2 -o b.npy --diagnostics diag", write(x, "x.npy")).err
    assert err.index("treated as a time series") < err.index("--no-series") < err.index("Found")
    assert summary()["series"] and Code.SERIAL_ROWS in summary()["note_codes"]
    assert any("series=False" in note for note in NGCA(2).fit(x).notes_)
    err = ngca("fit x.npy -d 2 -o b.npy --diagnostics diag --no-series").err
    assert "time series" not in err
    assert_allclose(np.load("b.npy"), basis_of(np.random.default_rng(0).permutation(x)), atol=1e-9)
    assert NGCA.load("b.npy").series is False


def test_only_a_long_table_that_is_smooth_in_nearly_every_direction_is_taken_for_a_recording():
    rng = np.random.default_rng(0)
    mixing, noise = rng.normal(size=(6, 6)), rng.normal(size=(4000, 6))
    tables = {
        "recording": smooth(0.7, 4000),
        "short": smooth(0.9, 1000),
        "one smooth source": np.c_[smooth(0.99, 4000, d=1), noise[:, 1:]],
        "runs of like rows": np.repeat(rng.normal(size=(500, 6)), 8, axis=0) + noise / 5,
        "sorted classes": np.repeat(5 * rng.normal(size=(20, 6)), 200, axis=0) + noise,
    }
    taken = [name for name, x in tables.items() if problem_of(x @ mixing).order.is_series]
    assert taken == ["recording"]


@pytest.mark.parametrize(("rho", "n"), [(0.9, 100), (0.97, 600), (1, 300)])
def test_a_gaussian_series_gives_nothing_if_declared_and_no_silent_component_if_not(rho, n):
    for seed in range(3):
        x = smooth(rho, n, seed)
        assert fit(x, dim=None, series=True).dim == 0
        result = fit(x, dim=None, refits=False)
        assert not result.dim or Code.POSSIBLE_DRIFT in codes(result.warnings)


def test_sources_that_would_count_in_a_series_too_get_only_a_note():
    t = np.arange(4000)
    result = fit(hidden(np.c_[np.sin(t / 5), sawtooth(t / 7)], 6)[0], dim=None)
    assert (result.dim, result.warnings) == (2, [])
    assert Code.ALIKE_ROWS in codes(result.notes)


def test_a_threshold_from_rows_that_are_alike_draws_a_warning():
    def said(x, **options):
        warnings = fit(x, "pca", false_alarms=0.05, **options).warnings
        return [warning.code for warning in warnings if "false alarms" in warning.cause]

    x = smooth(0.95, 400)
    assert said(x) == [Code.POSSIBLE_DRIFT]
    assert said(x, series=True) == said(np.random.default_rng(0).permutation(x)) == []


@pytest.mark.gives(Code.ALIKE_ROWS)
def test_a_test_on_new_rows_takes_them_as_the_model_was_told_to():
    def is_non_gaussian(option):
        result = ngca(f"evaluate holdout new.npy -m b.npy --json {option}").json
        return result["components"][0]["non_gaussian"]

    np.save("new.npy", ring(1100)[0])
    NGCA(2).fit(ring(1000)[0]).save("b.npy")
    assert is_non_gaussian("") and not is_non_gaussian("--series")
    assert "use --series" in ngca("evaluate holdout new.npy -m b.npy").err
    ngca("fit -o b.npy -d 1 --series", write(ring(1000)[0], "old.npy"))
    assert is_non_gaussian("--no-series") and not is_non_gaussian("")


def test_series_takes_no_other_value():
    with pytest.raises(UsageError, match="True, False or None"):
        NGCA(series="auto").fit(smooth(0, 50))


@pytest.mark.gives(Code.UNEQUAL_SCALES)
def test_row_numbers_are_no_feature_in_a_study():
    rng = np.random.default_rng(0)
    write(rng.normal(size=(300, 3)), "x.csv", n=np.arange(300), kind=np.repeat([*"abc"], 100))
    line = "evaluate classify x.csv --label kind --method pca,none --train-size 150 --runs 3"
    result = ngca(f"{line} --standardize --threads 1 --json")
    assert "(row numbers)" in result.err
    assert all(55 < cell["error_mean"] < 80 for cell in result.json)
    meant = ngca(f"{line} --threads 1 --json --columns v1,n").json
    assert all(cell["error_mean"] < 45 for cell in meant)


@pytest.mark.slow
def test_a_long_table_s_view_is_the_same_on_dask():
    x = np.random.default_rng(0).gamma(3, size=(40_000, 4))
    x[:, :2] += 6 * (x[:, 2:] > 3)
    line = f"fit {write(x, 'x.parquet')} -d 2 --seek clusters"
    assert "Found a view" in ngca(f"{line} -o a.npy").err
    ngca(f"{line} -o b.npy --scheduler local --threads 2")
    assert error(np.load("a.npy"), np.load("b.npy")) < 1e-3
