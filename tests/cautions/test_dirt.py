"""Outliers, no-data values, rounding and dependent rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter, sawtooth

from ngca_cli.errors import Code
from tests.support import (
    basis_of,
    codes,
    error,
    failing_with,
    fit,
    hidden,
    ngca,
    problem_of,
    read,
    save,
    simulated,
    summary,
    write,
)

FORMATS = [("data.csv", 600), ("data.npy", 3000), ("data.parquet", 30_000)]
FIT = "fit -d 2 -o b.npy --diagnostics diag"


def table(n):
    return simulated(samples=n, features=6)


@pytest.mark.parametrize(("name", "n"), FORMATS)
@pytest.mark.parametrize(
    "code", [-999, *(pytest.param(code, marks=pytest.mark.slow) for code in (9999, -32768))]
)
def test_a_no_data_value_is_named_and_can_be_dropped(name, n, code):
    x, truth = table(n)
    x[::21, 1] = x[5::20, 4] = code
    err = ngca(FIT, write(x, name)).err
    assert f"2' and '{'x' if name.endswith('npy') else 'v'}5' hold {code}," in err
    assert summary()["warning_codes"][0] == Code.NO_DATA_VALUE
    ngca(f"{FIT} --na-values={code} --missing drop", name)
    assert error(np.load("b.npy"), truth) < 0.02
    ngca("project -m b.npy --missing drop -o z.npy", name)
    assert_array_equal(np.isnan(np.load("z.npy")[:, 0]), (x == code).any(axis=1))


def test_a_floats_extreme_is_named_in_a_form_that_works():
    x, truth = table(1000)
    x = x.astype(np.float32)
    x[::30] = np.finfo(np.float32).min
    assert "--na-values=-3.4028235e+38" in ngca(FIT, write(x, "data.npy"), status=1).err
    for typed in ("-3.4028235e+38", "-3.40282e38"):
        ngca(f"{FIT} data.npy --missing drop --na-values={typed}")
        assert error(np.load("b.npy"), truth) < 0.02


@pytest.mark.slow
def test_a_rare_code_that_the_sample_misses_is_named():
    x, _ = table(100_000)
    x[[10, 70_000], 2] = -9999
    assert codes(fit(x, dim=3).warnings) == [Code.NO_DATA_VALUE, Code.WILD_ROWS]


def test_words_may_be_missing_values_too():
    text = "a,b,who\n" + "n.d.,1,n.d.\n" * 30 + "1.5,2,Ann\n2.5,-7,Bo\n"
    found = read(save(text), missing="drop", na_values=["n.d.", "-7"])
    assert (found.names, found.values.tolist()) == (["a", "b"], [[1.5, 2]])


@pytest.mark.parametrize("name", ["data.csv", "data.npy", "data.parquet", "data.h5"])
@pytest.mark.parametrize("n", [100, 30_000])
def test_an_empty_column_is_left_out_in_every_format(name, n):
    x, _ = table(n)
    write(x, name, hollow=np.nan)
    assert "' (empty)" in ngca("fit --method pca -d 2 -o b.npy", name).err
    assert_allclose(np.load("b.npy"), basis_of(x, "pca"), atol=1e-9)
    ngca("project -m b.npy -o z.npy", name)
    write(x, name, late=np.r_[np.full(n - 1, np.nan), 1])
    assert "a value is missing" in ngca("fit", name, status=1).err


@pytest.mark.parametrize(("name", "n"), FORMATS)
@pytest.mark.gives(Code.WILD_ROWS_LEFT_OUT)
def test_one_wild_row_is_named_by_its_place_in_the_input(name, n):
    x, truth = table(n)
    x[416], x[[3, 100], 0] = 1e12, np.nan
    err = ngca(f"{FIT} --missing drop", write(x, name), status=1).err
    assert "1 row: 417" in err
    assert "--robust" in err
    ngca(f"{FIT} --missing drop --robust --memory 20KB --projected z.npy", name)
    assert pd.read_csv("diag/wild_rows.csv").row.tolist() == [417]
    assert (summary()["n_wild"], summary()["note_codes"]) == (1, [Code.WILD_ROWS_LEFT_OUT])
    assert error(np.load("b.npy"), truth) < 0.02
    assert np.abs(np.load("z.npy")[416]).max() > 1e6


@pytest.mark.parametrize("share", [0.01, 0.1])
@pytest.mark.parametrize("kind", ["scattered", "clump"])
def test_robust_gives_the_clean_result(share, kind):
    x, truth = table(2000)
    rng, dirty, count = np.random.default_rng(0), x.copy(), int(2000 * share)
    noise = rng.normal(size=(count, 6))
    dirty[:count] = 30 * noise if kind == "scattered" else 30 * rng.normal(size=6) + noise
    assert Code.WILD_ROWS in codes(fit(dirty).warnings)
    cleaned = fit(dirty, robust=True)
    assert error(cleaned.basis, truth) < 2 * error(basis_of(x), truth)
    assert cleaned.warnings == []


@pytest.mark.parametrize("method", ["lsngca", "mipp", "imak", "pca", "lpp"])
def test_robust_is_for_every_method(method):
    x, _ = table(400)
    assert_allclose(basis_of(np.r_[x, [[1e6] * 6]], method, robust=True), basis_of(x, method))


def test_robust_keeps_a_true_cluster_and_a_rare_flag():
    rng = np.random.default_rng(0)
    x, _ = hidden(50 * (rng.random((2000, 1)) < 0.2) + rng.normal(size=(2000, 1)), 6)
    assert not len(problem_of(np.c_[x, rng.random(2000) < 0.05], robust=True).cells.wild_rows)


def test_robust_works_on_a_wide_table():
    x = np.random.default_rng(0).normal(size=(50, 300))
    x[7] *= 10
    assert problem_of(x, robust=True).cells.wild_rows.tolist() == [8]


def channels(n, offset):
    """Less their average, in float32."""
    x = hidden(np.random.default_rng(0).laplace(size=(n, 2)), 8)[0].astype(np.float32) + offset
    return (x - x.mean(axis=1, keepdims=True)).astype(float)


@pytest.mark.parametrize("n", [2000, 20_000])
@pytest.mark.parametrize("offset", [0, 100, 10_000])
def test_rounding_from_arithmetic_is_no_direction(n, offset):
    assert problem_of(channels(n, offset)).whitening.rank == 7


@pytest.mark.gives(Code.ROUNDING)
def test_rounding_whose_steps_were_lost_is_warned_of():
    warnings = fit(channels(2000, 10_000) * 1.1, dim=8, refits=False).warnings
    assert "rounding" in str(warnings[codes(warnings).index(Code.ROUNDING)])


def smooth(rho, n, seed):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=(n + 500, 6)), axis=0)[
        500:
    ]


@pytest.mark.parametrize(("rho", "n"), [(0.5, 2000), (0.97, 2000), (0.99, 20_000)])
def test_smooth_noise_has_no_components(rho, n):
    result = fit(smooth(rho, n, 0), dim=None)
    assert (result.dim, codes(result.notes)) == (0, [Code.SERIAL_ROWS])


@pytest.mark.parametrize(("copies", "n"), [(2, 600), (5, 4000)])
def test_repeated_noise_has_no_components(copies, n):
    result = fit(np.tile(np.random.default_rng(0).normal(size=(n, 6)), (copies, 1)), dim=None)
    assert (result.dim, codes(result.notes)) == (0, [Code.REPEATED_ROWS])


def test_repeats_do_not_shrink_the_errors():
    x, _ = table(800)
    once, four = (fit(np.tile(x, (k, 1)), dense=True).uncertainty.expected_error for k in (1, 4))
    assert four == pytest.approx(once, rel=0.3)


def test_smooth_sources_are_still_found():
    t = np.arange(8000)
    x, truth = hidden(np.column_stack([np.sin(t / 7), sawtooth(t / 11)]), 6)
    assert error(basis_of(x, dim=None), truth) < 0.01


def test_sorted_classes_and_coincidences_are_no_dependence():
    x, truth = table(1000)
    for key in (np.sign(x @ truth) @ [1, 2], x[:, 0]):
        result = fit(x[np.argsort(key, kind="stable")], dim=None)
        assert (result.dim, result.notes) == (2, [])
    assert problem_of(np.random.default_rng(0).integers(3, size=(2000, 5)) * 1.0).order.copies == 1


@pytest.mark.parametrize(("name", "n"), FORMATS[:2])
@pytest.mark.parametrize("kind", ["ids", "batches", "times", "uneven times"])
def test_bookkeeping_is_named_without_help_from_its_name(name, n, kind):
    rng = np.random.default_rng(0)
    column = {
        "ids": 10_000 + rng.choice(90_000, n, replace=False),
        "batches": rng.integers(1, 21, n),
        "times": np.arange(n) % 75 * 0.25,
        "uneven times": rng.exponential(size=(4, n // 4)).cumsum(axis=1).ravel(),
    }[kind]
    err = ngca(
        "fit -d 3 --diagnostics diag",
        write(simulated("mixture", samples=n, features=4)[0], name, x5=column),
    ).err
    assert Code.BOOKKEEPING_COLUMN in summary()["warning_codes"]
    assert "'x5' looks like" in err


def test_a_size_by_which_each_group_is_sorted_is_no_time():
    rng = np.random.default_rng(0)
    size = np.sort(rng.uniform(10, 50, (4, 60)), axis=1).reshape(-1, 1)
    x = np.hstack([size, size * [0.5, 2, 3] + rng.normal(size=(240, 3))])
    assert Code.BOOKKEEPING_COLUMN not in codes(fit(x, dim=1).warnings)


def test_a_measurement_is_not_accused():
    rng = np.random.default_rng(0)
    age, count = rng.integers(18, 80, 2000), rng.poisson(30, 2000) + 60 * rng.integers(2, size=2000)
    assert fit(np.c_[age, count, rng.random(2000), rng.normal(size=2000)], dim=3).warnings == []


@pytest.mark.parametrize("padding", [np.zeros((3, 20)), np.arange(60).reshape(3, 20) % 7])
def test_robust_counts_dimensions_and_not_columns(padding):
    x = np.random.default_rng(0).normal(size=(2000, 3))
    assert len(problem_of(np.c_[x, x @ padding], robust=True).cells.wild_rows) <= 1


@pytest.mark.parametrize("places", [(0, 1), (1, 3), (69, 71), (70, 71)])
def test_a_series_is_seen_in_any_of_many_columns(places):
    x = np.random.default_rng(1).normal(size=(3000, 72))
    x[:, places] = smooth(0.995, 3000, 0)[:, :2]
    result = fit(x, dim=None, series=True)
    assert (result.dim, codes(result.notes)) == (0, [Code.SERIAL_ROWS])
    unaware = fit(x, dim=None, refits=False)
    assert not unaware.dim or Code.POSSIBLE_DRIFT in codes(unaware.warnings)


def test_constant_columns_do_not_turn_coincidences_into_repeats():
    x = np.zeros((2000, 10))
    x[:, ::2] = np.random.default_rng(0).integers(3, size=(2000, 5))
    assert problem_of(x).order.copies == 1


def test_robust_follows_a_heavy_tail():
    x = np.random.default_rng(0).standard_t(5, size=(5000, 4))
    assert len(problem_of(x, robust=True).cells.wild_rows) <= 2


def test_robust_cuts_just_beyond_a_gaussians_reach():
    """A squared distance of 38 is passed once in 1,000 tables of this size."""
    x = np.random.default_rng(0).normal(size=(20_000, 3))
    assert not len(problem_of(x, robust=True).cells.wild_rows)
    x[:1200] = x[:1200] / 10 + [8, 0, 0]
    assert problem_of(x, robust=True).cells.wild_rows.tolist() == [*range(1, 1201)]


def test_a_sum_that_was_printed_to_four_significant_digits_is_no_direction():
    x = np.random.default_rng(0).lognormal(-20, 0.5, size=(500, 3))
    printed = np.char.mod("%.3e", np.c_[x, x.sum(axis=1)] * 1e-3).astype(float)
    assert problem_of(printed).whitening.rank == 3


@pytest.mark.parametrize(("value", "advice"), [(40, None), (-999, "--exclude")])
def test_no_advice_discards_most_of_the_rows(value, advice):
    rng = np.random.default_rng(0)
    x = np.where(rng.random((600, 40)) < 0.05, value, rng.normal(size=(600, 40)))
    said = [w.remedy for w in fit(x, "pca").warnings if w.code == Code.NO_DATA_VALUE]
    assert [advice in remedy and "drop" not in remedy for remedy in said] == (
        [True] if advice else []
    )


def test_wild_rows_are_not_blamed_for_too_few_columns():
    x = table(600)[0]
    x[:5] *= 100
    with failing_with(Code.RANK_TOO_LOW):
        fit(x, dim=7)
