"""Tables that are reduced once, and sparse ones that are never made dense."""

import tracemalloc

import anndata
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import mmwrite
from sklearn.datasets import dump_svmlight_file

from ngca_cli import NGCA
from ngca_cli.core.compact import centred_squares, centred_times, narrowed
from ngca_cli.core.moments import Moments
from ngca_cli.core.rank import steps_of
from ngca_cli.errors import Code, NgcaError
from ngca_cli.problem import samples
from tests.support import codes, error, fit, ngca, problem_of, separation, summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def large(monkeypatch):
    """Every wide table counts as large, so that small ones take the same way."""
    monkeypatch.setattr(samples, "EXACT_WORK", 0)
    monkeypatch.setattr(samples, "PREVIEW_CELLS", 1 << 17)


def counts(n=1500, d=600, seed=0):
    labels = np.random.default_rng(seed + 1).integers(3, size=n)
    rng = np.random.default_rng(0)
    rates = np.exp(rng.normal(-3, 1, d) + 0.8 * rng.normal(size=(3, d)))
    x = np.random.default_rng(seed).poisson(rates[labels])
    return sparse.csr_array(x, dtype=np.float32), labels


def groups(n, d, gap, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.integers(3, size=n)
    centres = gap * np.random.default_rng(0).normal(size=(3, d))
    return centres[labels] + rng.normal(size=(n, d)), labels


@settings(max_examples=30)
@given(st.integers(0, 1000), st.floats(0, 1))
def test_sparse_arithmetic_is_the_dense_formula(seed, filled):
    rng = np.random.default_rng(seed)
    x = np.c_[rng.normal(size=(9, 5)) * (rng.random((9, 5)) < filled), np.full(9, 0.1)]
    block, mean, matrix = sparse.csr_array(x), rng.normal(size=6), rng.normal(size=(6, 2))
    assert_allclose(centred_times(block, mean, matrix), (x - mean) @ matrix, atol=1e-12)
    assert_allclose(centred_squares(block, mean, mean), (x - mean) ** 2 @ mean, atol=1e-12)
    moments = Moments.of(block[:4], True) + Moments.of(block[4:], True)
    assert_allclose([moments.mean, moments.deviation], [x.mean(0), x.std(0)], atol=1e-12)
    assert moments.deviation[-1] == 0


def test_only_values_that_float32_holds_are_narrowed():
    assert narrowed(np.array([[1.5, 2], [3, 4]])).dtype == np.float32
    for last in (0.1, 1e200, 2.0**24 + 1):
        assert_array_equal(narrowed(x := np.array([[1.5, 2], [3, last]])), x)


def test_a_columns_step_is_the_median_rows_gap():
    x = np.array([[0, 0, 0, 2, 2, 7], [5, 5, 5, 5, 5, 5], [9, 1, 2, 4, 20, 40]], float).T
    assert steps_of(x).tolist() == [2, 0, 3.5]


def test_the_reduction_finds_the_axes_above_the_noise(large):
    x = groups(1200, 500, 0.3)[0] * np.logspace(-3, 3, 500)
    problem, standard = problem_of(x), (x - x.mean(axis=0)) / x.std(axis=0)
    scores, roots, _ = np.linalg.svd(standard, full_matrices=False)
    y = problem.principal(x)
    assert_allclose(problem.variances[:2], roots[:2] ** 2 / 1200, rtol=1e-6)
    assert error(y[:, :2], scores[:, :2]) < 1e-6
    assert_allclose(y.T @ y / 1200, np.eye(100), atol=1e-9)
    assert problem.variances.sum() > 0.9 * np.sum(roots[:100] ** 2) / 1200


def test_a_large_table_of_low_rank_is_reduced_to_that(large):
    rng = np.random.default_rng(0)
    assert problem_of(rng.laplace(size=(600, 7)) @ rng.normal(size=(7, 400))).whitening.rank == 7


def test_the_order_and_signs_of_a_large_table_leave_its_picture(large):
    x, rng = groups(900, 400, 0.3)[0], np.random.default_rng(1)
    other = (x * rng.choice([-3, 1], 400))[:, rng.permutation(400)]
    ours = NGCA(2).fit_transform(x)
    assert error(ours, NGCA(2).fit(rng.permutation(other)).transform(other)) < 1e-3


@pytest.mark.slow
def test_errors_within_the_scores_allow_for_the_reduction(monkeypatch):
    """With more columns than rows, new rows shrink, and the axes are partly noise."""
    x, new = (groups(600, 2000, 0.13, seed)[0] for seed in (1, 2))
    afresh = fit(x).uncertainty
    monkeypatch.setattr(samples, "EXACT_WORK", 0)
    found = fit(x)
    errors, shrinkage = found.uncertainty, np.std(new @ found.basis, axis=0)
    assert_allclose(errors.shrinkage, shrinkage, atol=0.1)
    assert errors.expected_error == pytest.approx(afresh.expected_error, abs=0.1)
    assert {Code.REDUCED, Code.SHRINKAGE} <= {*codes(found.notes)}


WRITERS = {
    "x.npz": lambda x, path: sparse.save_npz(path, x),
    "columns.npz": lambda x, path: sparse.save_npz(path, x.tocsc()),
    "x.h5ad": lambda x, path: anndata.AnnData(sparse.csr_matrix(x)).write_h5ad(path),
    "x.mtx": lambda x, path: mmwrite(path, x),
    "x.libsvm": lambda x, path: dump_svmlight_file(x.toarray(), np.ones(x.shape[0]), path),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, "--transform counts") for name in WRITERS),
        ("x.h5ad", "--transform counts --memory 1KB"),
        ("x.npz", "--transform asinh --seek outliers"),
        ("x.npz", "--missing fill --na-values 4"),
        ("x.npz", "--missing drop --na-values 7 --method pca"),
        ("x.npz", "--exclude x2,x9 --label x5"),
    ],
)
def test_a_sparse_file_gives_what_its_dense_copy_does(large, name, options):
    x = counts(1300, 260)[0]
    WRITERS[name](x, name)
    np.save("dense.npy", x.toarray())
    results = []
    for file in ("dense.npy", name):
        ngca(f"fit {file} -d 2 {options} -o m.npy --projected z.npy --diagnostics diag")
        results.append((np.load("z.npy"), summary()["warning_codes"]))
    assert_allclose(results[1][0], results[0][0], atol=1e-3)
    assert results[1][1] == results[0][1]


@pytest.mark.slow
def test_a_sparse_matrix_is_never_held_dense(large):
    x, labels = counts(4000, 4000)
    tracemalloc.start()
    z = NGCA(2, transformation="counts").fit_transform(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000 * 4000 / 1.5
    assert separation(z, labels) > 0.99


def test_a_sparse_matrix_with_repeated_entries_is_their_sum():
    x = counts(200, 30)[0]
    halves = sparse.csr_array(
        (np.repeat(x.data / 2, 2), np.repeat(x.indices, 2), 2 * x.indptr), x.shape
    )
    model = NGCA(2, "pca", transformation="counts").fit(x.toarray())
    assert_allclose(model.transform(halves), model.transform(x.toarray()), atol=1e-12)
    assert halves.nnz == 2 * x.nnz


@pytest.mark.parametrize(("value", "words"), [(-2, "not -2"), (np.inf, "infinite")])
def test_a_bad_cell_of_a_sparse_file_is_named(value, words):
    x = counts(1500, 30)[0].tolil()
    sparse.save_npz("good.npz", x.tocsr())
    x[1200, 7] = value
    sparse.save_npz("x.npz", x.tocsr())
    ngca("fit good.npz -d 1 --method pca --transform counts -o m.npy")
    for command in ("fit x.npz --transform counts", "project x.npz -m m.npy"):
        err = ngca(command, status=1).err
        assert ("row 1,201, column 8" in err, words in err) == (True, True)
    with pytest.raises((NgcaError, ValueError)):
        NGCA.load("m.npy").transform(x.tocsr())


@pytest.mark.gives(Code.REDUCED)
def test_no_more_sources_are_separated_than_the_rows_can_bear():
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(1000, 3))
    x = sources @ rng.normal(size=(3, 150)) + rng.normal(size=(1000, 150))
    found = fit(x, dim=3, seek="sources", refits=False)
    assert "reduced to 31" in str(found.notes[0])
    assert np.abs(np.corrcoef(sources.T, (x @ found.basis).T)[:3, 3:]).max(axis=1).min() > 0.8


@pytest.mark.slow
def test_few_components_of_a_long_table_need_no_covariance_matrix():
    rng, kind = np.random.default_rng(0), np.arange(7000) % 3
    x = rng.standard_normal((7000, 1050)) + 0.3 * rng.normal(size=(3, 1050))[kind]
    assert problem_of(x, pca_dim=5).moments.is_diagonal
    assert separation(NGCA(2, pca_dim=5).fit_transform(x), kind) > 0.99
