"""Each step of preparation against its definition."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from ngca_cli import NGCA
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code
from ngca_cli.preparation.filling import fit_gaussian
from tests.support import error, failing_with, ngca, save, simulated, summary, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RNG = np.random.default_rng(0)
X = simulated(samples=300, features=4)[0]
PCA = "--method pca -d 2 -o b.npy --diagnostics diag"
COUNTS = RNG.poisson(RNG.lognormal(size=(200, 1)) * RNG.lognormal(size=30)).astype(float)


def holed(x, share=0.1):
    return np.where(np.random.default_rng(9).random(x.shape) < share, np.nan, x)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("n", np.arange(300)),
        ("n", 1300 - np.arange(300)),
        ("n", np.random.default_rng(0).permutation(300)),
        ("n", np.delete(np.arange(320), np.arange(20) * 15 + 3)),
        ("rownames", RNG.permutation(900)[:300]),
    ],
)
@pytest.mark.gives(Code.ROW_NUMBERS)
def test_row_numbers_get_zero_loadings_unless_they_are_named(name, column):
    ngca(f"fit {PCA}", write(X, "plain.csv"))
    plain = np.load("b.npy")
    ngca(f"fit {PCA}", write(X, "x.csv", **{name: column}))
    assert summary()["note_codes"] == [Code.ROW_NUMBERS]
    assert_allclose(np.load("b.npy"), np.r_[plain, [[0, 0]]], atol=1e-12)
    ngca("project x.csv -m b.npy --reconstruct -o back.csv")
    assert_array_equal(pd.read_csv("back.csv")[name], column)
    ngca(f"fit x.csv {PCA} --columns v1,v2,{name}")
    assert np.load("b.npy")[2, 0] > 0.9


@pytest.mark.gives(Code.REPEATED_ROWS)
def test_row_numbers_may_start_again_in_each_file_and_skip_dropped_rows():
    files = [write(holed(X, 0.2), f"{name}.csv", n=np.arange(300)) for name in "ab"]
    ngca(f"fit {PCA} --missing drop", *files)
    assert not np.load("b.npy")[4].any()


@pytest.mark.parametrize(
    "column", [np.sort(RNG.poisson(40, 300)), np.tile(np.arange(30), 10), np.arange(300) + 0.5]
)
def test_sorted_or_cyclic_measurements_are_no_row_numbers(column):
    ngca(f"fit {PCA}", write(X, "x.csv", dose=column))
    assert np.load("b.npy")[4].any()


def test_filling_beats_dropping_and_makes_no_signal():
    x, truth = simulated("super", seed=1)
    drop, fill = (NGCA(missing=rule).fit(holed(x, 0.15)).components_.T for rule in ("drop", "fill"))
    assert error(fill, truth) < 0.06 < error(drop, truth)
    with failing_with(Code.NOTHING_FOUND):
        NGCA("auto", missing="fill").fit(holed(RNG.normal(size=(2000, 6)) @ RNG.random((6, 6))))


def test_a_wide_table_is_filled_from_its_principal_components():
    x = RNG.normal(size=(60, 2)) @ RNG.normal(size=(2, 700)) + RNG.normal(size=(60, 700)) / 10
    ngca(f"fit {PCA} --missing fill", write(given := holed(x), "x.npy"))
    ngca("project x.npy -m b.npy --reconstruct -o back.npy")
    assert np.std((np.load("back.npy") - x)[np.isnan(given)]) < 0.15


@pytest.mark.parametrize(("n", "d", "share"), [(20, 8, 0.3), (60, 12, 0.4), (40, 200, 0.2)])
def test_filling_stays_sound_with_few_rows(n, d, share):
    rng = np.random.default_rng(n)
    x = rng.normal(size=(n, 2)) @ rng.normal(size=(2, d)) + rng.normal(size=(n, d)) / 10
    given = holed(x, share)
    filled = fit_gaussian(given.copy(), 0, Runtime()).completed(given)
    assert np.std((filled - x)[np.isnan(given)]) < x.std() / 3


@pytest.mark.gives(Code.NEARLY_EMPTY, Code.FILLED)
def test_nearly_empty_rows_and_columns_are_left_out_and_the_rest_is_counted():
    x = holed(np.c_[X, X**2])
    x[5:, 7], x[[3, 10], :7] = np.nan, np.nan
    err = ngca(f"fit {PCA} --missing fill --projected z.npy", write(x, "x.csv", id="a")).err
    told = summary()
    assert told["note_codes"] == [Code.NEARLY_EMPTY, Code.NEARLY_EMPTY, Code.FILLED]
    assert (told["n_samples"], told["n_filled"]) == (298, np.isnan(x[:, :7]).sum() - 14)
    assert "missing: 4 and 11." in err
    assert np.flatnonzero(np.isnan(np.load("z.npy")[:, 0])).tolist() == [3, 10]
    assert not np.load("b.npy")[7].any()


def test_a_sum_of_other_columns_is_filled_exactly_and_stays_collinear():
    x = np.c_[X, X[:, 0] + X[:, 1]]
    given = x.copy()
    given[::7, 0] = np.nan
    model = NGCA(4, "pca", missing="fill").fit(given)
    assert_allclose(model.inverse_transform(model.transform(given)), x, atol=1e-6)
    assert any("'x5'" in note for note in model.notes_)


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ({"transformation": "log"}, np.log),
        ({"transformation": "asinh"}, lambda x: np.arcsinh(x / 5)),
        ({"transformation": "asinh", "cofactor": 150}, lambda x: np.arcsinh(x / 150)),
        (
            {"transformation": "counts"},
            lambda x: np.log(1 + x / x.sum(1, keepdims=True) * np.median(x.sum(1))),
        ),
    ],
)
def test_a_transform_is_its_formula(options, formula):
    ours, theirs = NGCA(2, "pca", **options), NGCA(2, "pca")
    assert_allclose(ours.fit_transform(COUNTS + 1), theirs.fit_transform(formula(COUNTS + 1)))


def test_sparse_counts_give_what_dense_ones_give():
    counts, model = np.r_[COUNTS, np.zeros((1, 30))], NGCA(2, "pca", transformation="counts")
    assert_allclose(model.fit_transform(sparse.csr_array(counts)), model.fit_transform(counts))


@pytest.mark.gives(Code.TRANSFORMED, Code.RAW_COUNTS)
def test_raw_counts_get_a_note_and_scores_do_not():
    def notes(x, more=""):
        ngca(f"fit {PCA} {more}", write(x, "x.npy"))
        return summary()["note_codes"]

    assert notes(COUNTS) == [Code.RAW_COUNTS]
    assert notes(COUNTS, "--transform counts") == [Code.TRANSFORMED]
    assert notes(RNG.binomial(2, RNG.random((200, 1)), (200, 30))) == []


@pytest.mark.parametrize(("transform", "value"), [("log", 0), ("counts", -2)])
def test_a_value_outside_the_domain_is_named(transform, value):
    x = COUNTS + 1
    ngca(f"fit {PCA} --transform {transform}", write(x, "x.csv"))
    x[3, 0], x[6, 2] = np.nan, value
    for line in (f"fit {PCA} --transform {transform}", "project -m b.npy"):
        err = ngca(f"{line} --missing drop", write(x, "bad.csv"), status=1).err
        assert "bad.csv, line 8, column 3 ('v3')" in err
    with pytest.raises(ValueError, match="Row 7, column 'x3': transformation='"):
        NGCA(2, "pca", transformation=transform, missing="drop").fit(x)


@pytest.mark.gives(Code.CENTRED)
def test_groups_are_centred_as_pandas_does_and_new_ones_on_their_own_mean():
    runs = [write(X[j::3] + 9 * j, f"run{j}.csv") for j in range(3)]
    ngca(f"fit {PCA} --file-column run --center-by run", *runs[:2])
    assert summary()["note_codes"] == [Code.CENTRED]
    assert "run2.csv" in ngca("project -m b.npy -o z.csv", *runs).err
    table = pd.concat({name: pd.read_csv(name) for name in runs})
    centred = table - table.groupby(level=0).transform("mean")
    z = pd.read_csv("z.csv", index_col="run")
    assert z.index.tolist() == table.index.get_level_values(0).tolist()
    assert_allclose(z, centred @ np.load("b.npy"), atol=1e-12)


@pytest.mark.parametrize(
    ("more", "status", "words"),
    [
        ("--cofactor 3", 2, "is for --transform asinh"),
        ("--transform asinh --cofactor 0", 2, "above 0"),
        ("--file-column v1", 2, "no column has yet"),
        ("--center-by v1", 1, "alone in its group"),
        ("--center-by v1,v2", 2, "takes one column"),
    ],
)
def test_a_recipe_that_cannot_work_is_refused(more, status, words):
    assert words in ngca(f"fit {PCA} {more}", write(X, "x.csv"), status=status).err


def test_a_model_says_what_it_lacks_and_what_the_new_table_does():
    ngca(f"fit {PCA} --center-by run", write(X, "x.csv", run=np.arange(300) % 2))
    assert "lacks 'run'" in ngca("project -m b.npy", write(X, "y.csv"), status=1).err
    assert "nothing to fill" in ngca("project x.csv -m b.npy --missing fill", status=2).err


def test_a_table_that_is_nearly_all_holes_is_refused():
    save("id,a,b\n" + "p,1,2\n" + "q,,\n" * 9 + "p,3,1\n")
    assert "too much to fill" in ngca("fit data.csv --missing fill", status=1).err
