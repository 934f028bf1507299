"""Tables with too few rows for their columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA

from ngca_cli.base.methods import Method
from ngca_cli.errors import Code
from ngca_cli.problem import samples
from tests.support import basis_of, codes, error, fit, hidden, ngca, problem_of, shell, summary


def groups(n, width, gap=1.0):
    rng = np.random.default_rng(0)
    labels = np.arange(n) % 3
    return gap * rng.normal(size=(3, width))[labels] + rng.normal(size=(n, width)), labels


@pytest.mark.parametrize("method", Method)
def test_every_method_takes_a_wide_table(method):
    x, labels = groups(90, 400)
    result = fit(x, method)
    assert result.basis.shape == (400, 2)
    assert codes(result.notes).count(Code.REDUCED) == (method != "pca")
    if method in ("adaptive", "pca", "lpp"):
        assert error((x - x.mean(axis=0)) @ result.basis, np.eye(3)[labels]) < 0.03


def test_the_reduction_is_pca_of_the_standardised_columns():
    for x in (groups(90, 400)[0], groups(500, 20)[0]):
        theirs = PCA(5, svd_solver="full").fit_transform((x - x.mean(axis=0)) / x.std(axis=0))
        ours = problem_of(x, pca_dim=5).whitening(x)
        assert_allclose(np.abs(ours), np.abs(theirs / theirs.std(axis=0)), atol=1e-8)


def test_pca_of_a_wide_table_is_scikit_learns():
    x = groups(60, 300)[0]
    ours, theirs = fit(x, "pca"), PCA(2, svd_solver="full").fit(x)
    assert_allclose(np.abs(ours.basis), np.abs(theirs.components_.T), atol=1e-10)
    assert_allclose(ours.regression.shares, theirs.explained_variance_ratio_)


def test_a_wide_table_that_exceeds_the_sample_is_reduced_in_passes(monkeypatch):
    monkeypatch.setattr(samples, "FEW", (30, 1 << 25))
    x = groups(200, 600)[0]
    whitening = problem_of(x, pca_dim=4).whitening
    assert_allclose(np.cov(whitening(x).T, bias=True), np.eye(4), atol=1e-9)
    theirs = PCA(2).fit_transform((x - x.mean(axis=0)) / x.std(axis=0))
    assert error(whitening(x)[:, :2], theirs) < 1e-4


def test_a_clear_signal_of_little_variance_survives_few_rows():
    rng = np.random.default_rng(0)
    x, truth = hidden(rng.exponential(size=(280, 1)) ** 2, 30)
    x -= 0.9 * x @ truth @ truth.T
    assert abs(np.corrcoef((x @ basis_of(x, dim=1)).T, (x @ truth).T)[0, 1]) > 0.95


@pytest.mark.slow
def test_fifty_thousand_columns_need_no_square_matrix():
    np.save("wide.npy", groups(60, 50_000, 0.2)[0])
    done = shell("ulimit -v 3000000; ngca fit wide.npy -d 2 -o b.npy --projected z.npy")
    assert "reduced to 10 principal components" in done.stderr
    assert error(np.load("z.npy"), np.eye(3)[np.arange(60) % 3]) < 0.03


def test_streaming_changes_nothing():
    np.save("wide.npy", groups(60, 300)[0])
    assert ngca("fit wide.npy --memory 1KB").out == ngca("fit wide.npy --diagnostics diag").out
    assert "reduced" in summary()["note_codes"]
