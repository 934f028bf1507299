import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA

from ngca_cli.base.methods import Method
from ngca_cli.engine.rows import LocalRows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code
from ngca_cli.methods.baselines import imak, lpp, mipp
from tests.support import basis_of, error, errors, fit, simulated, slope

Y = np.random.default_rng(0).laplace(size=(80, 3))
ROWS = LocalRows.of(Y, Runtime())
METRIC = np.array([[2, 0.3, 0], [0.3, 0.7, 0.1], [0, 0.1, 0.3]])


@pytest.mark.parametrize("index", mipp.FAMILIES)
def test_mipps_beta_and_its_error_follow_from_finite_differences(index):
    omega, parameter = np.array([[0.6], [0], [0.8]]), np.array([[1.3]])

    def h(y):
        return index(y @ omega, parameter)[0][:, 0]

    terms = Y * h(Y)[:, None] - slope(h, Y)
    standard_error = np.sqrt(terms.var(axis=0).sum() / len(Y))
    assert_allclose(mipp.beta(ROWS, index, parameter, omega)[:, 0], terms.mean(axis=0), atol=1e-8)
    normalised = mipp.normalised_beta(ROWS, index, parameter, omega)[:, 0]
    assert_allclose(normalised, terms.mean(axis=0) / standard_error, atol=1e-6)


def test_mipp_copes_when_no_index_function_passes(monkeypatch):
    monkeypatch.setattr(mipp, "THRESHOLD", 1e9)
    result = fit(Y, "mipp")
    assert result.basis.shape == (3, 2)
    assert "threshold" in str(result.warnings[0])


def stein_terms(centers, variance):
    def kernel(y):
        gaps = y[:, None] - centers
        return np.exp(-np.einsum("nbi,ij,nbj->nb", gaps, METRIC, gaps) / (2 * variance))

    return kernel(Y)[..., None] * Y[:, None] - slope(kernel, Y)


def test_imaks_sums_follow_from_finite_differences():
    terms = stein_terms(Y[:7], 1.5)
    first, second = imak.stein_sums(Y, Y[:7], METRIC, 1.5)
    assert_allclose(first, terms.sum(axis=0).T, atol=1e-7)
    assert_allclose(second, np.einsum("nbi,nci->bc", terms, terms), atol=1e-6)


def test_imaks_small_eigenproblem_equals_the_generalised_one():
    terms = stein_terms(Y[:7], 1.5)
    b = terms.mean(axis=0).T
    g = np.einsum("nbi,nci->bc", terms, terms) / len(Y) - b.T @ b
    betas = b @ eigh(b.T @ b, g)[1]
    assert_allclose(imak.scatter(ROWS, Y[:7], METRIC, 1.5), betas @ betas.T, atol=1e-4)


def test_pca_equals_scikit_learns():
    x, _ = simulated("super", "general")
    ours, theirs = fit(x, "pca", 3), PCA().fit(x)
    assert_allclose(np.abs(theirs.components_[:3] @ ours.basis), np.eye(3), atol=1e-9)
    assert_allclose(ours.eigenvalues, theirs.explained_variance_ * 1999 / 2000)


def test_lpp_solves_its_eigenproblem():
    x = Y * [1, 2, 5] - (Y * [1, 2, 5]).mean(axis=0)
    distances = cdist(x, x)
    reach = np.sort(distances)[:, 7]
    near = (distances <= reach[:, None]) & (distances > 0)
    weights = np.exp(-(distances**2) / np.outer(reach, reach)) * (near | near.T)
    degree = np.diag(weights.sum(axis=1))
    values, vectors = eigh(x.T @ (degree - weights) @ x, x.T @ degree @ x)
    result = fit(x, "lpp")
    assert_allclose(result.eigenvalues, values)
    assert_allclose(np.abs(result.basis), np.abs(vectors / np.linalg.norm(vectors, axis=0))[:, :2])


def test_lpp_copes_with_duplicate_rows():
    x = np.vstack([Y, np.repeat(Y[:2], 20, axis=0)])
    assert_allclose(np.linalg.norm(basis_of(x, "lpp"), axis=0), 1)


def test_a_method_that_samples_says_so(monkeypatch):
    monkeypatch.setattr(lpp, "SAMPLE_ROWS", 50)
    (note,) = fit(Y, "lpp").notes
    assert (note.code, "sample of 50 of the 80 rows" in note.cause) == (Code.SAMPLED, True)


@pytest.mark.parametrize(
    ("method", "signal", "bound"),
    [
        ("mipp", "mixture", 0.01),
        ("mipp", "sub", 0.08),
        ("imak", "mixture", 0.01),
        ("imak", "super", 0.1),
    ],
)
def test_they_find_rotated_signals(method, signal, bound):
    assert errors(signal, 1, method)[0] < bound


@pytest.mark.parametrize("method", Method)
def test_every_basis_keeps_the_promised_form(method):
    x, _ = simulated("mixture", "general", samples=300, features=4)
    x = np.c_[x[:, :2], np.full(300, 7.0), x[:, 2:]]
    basis = basis_of(x, method)
    standardised = basis * x.std(axis=0)[:, None]
    assert not basis[2].any()
    assert np.all(standardised.max(axis=0) == np.abs(standardised).max(axis=0))
    if method in ("pca", "lpp"):
        assert_allclose(np.linalg.norm(basis, axis=0), 1)
    else:
        assert_allclose(np.cov((x @ basis).T, bias=True), np.eye(2), atol=1e-9)
    orthonormal = basis_of(x, method, orthonormal=True)
    assert_allclose(orthonormal.T @ orthonormal, np.eye(2), atol=1e-12)
    assert error(orthonormal, basis) < 1e-20
