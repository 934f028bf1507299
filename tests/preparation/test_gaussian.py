import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest, ortho_group

from ngca_cli.core.hashing import keyed_normals, salted
from ngca_cli.preparation.gaussian import Gaussian

RNG = np.random.default_rng(0)
MEAN, SCALE = RNG.normal(size=6), RNG.uniform(0.5, 9, 6)


def model_and_covariance(k):
    axes, variances = ortho_group.rvs(6, random_state=k)[:, :k], np.linspace(4, 0.3, k)
    correlated = 0.3 * np.eye(6) + (axes * (variances - 0.3)) @ axes.T
    return Gaussian(MEAN, SCALE, axes, variances, 0.3), correlated * np.outer(SCALE, SCALE)


def textbook(covariance, row):
    lost = np.isnan(row)
    slopes = covariance[lost][:, ~lost] @ np.linalg.inv(covariance[~lost][:, ~lost])
    spread = covariance[lost][:, lost] - slopes @ covariance[~lost][:, lost]
    return MEAN[lost] + slopes @ (row - MEAN)[~lost], spread


@pytest.mark.parametrize("k", [0, 2, 6])
def test_expected_cells_are_the_conditional_means(k):
    model, covariance = model_and_covariance(k)
    x = np.where(RNG.random((80, 6)) < 0.45, np.nan, RNG.normal(size=(80, 6)))
    for row, filled in zip(x, model.completed(x), strict=True):
        assert_allclose(filled[np.isnan(row)], textbook(covariance, row)[0], atol=1e-10)
        assert_array_equal(filled[~np.isnan(row)], row[~np.isnan(row)])


@pytest.mark.parametrize("k", [2, 6])
def test_draws_have_the_conditional_law(k):
    (model, covariance), row = model_and_covariance(k), np.array([1, np.nan, 2, np.nan, np.nan, 0])
    drawn = model.completed(np.tile(row, (40_000, 1)), salted(np.arange(40_000), 3))[
        :, np.isnan(row)
    ]
    mean, spread = textbook(covariance, row)
    white = (drawn - mean) @ np.linalg.inv(np.linalg.cholesky(spread)).T
    assert_allclose(white.mean(axis=0), 0, atol=0.02)
    assert_allclose(np.cov(white.T), np.eye(3), atol=0.03)


def test_a_rows_noise_is_normal_and_depends_on_its_key_alone():
    noise = keyed_normals(np.arange(20_000, dtype=np.uint64), 5)
    assert kstest(noise.ravel(), "norm").pvalue > 0.01
    assert_allclose(np.corrcoef(np.c_[noise[1:], noise[:-1]].T), np.eye(10), atol=0.03)
    assert_array_equal(keyed_normals(np.array([7, 3], np.uint64), 5), noise[[7, 3]])


@pytest.mark.parametrize("k", [3, 6])
def test_no_digits_are_lost_where_columns_are_constant_or_sums_of_others(k):
    sums = np.array([[1, 0, 0, 1, 0, 0], [0, 1, 0, 1, 0, 0], [0, 0, 2, 0, 1, 0.0]])
    variances, axes = np.linalg.eigh(sums.T @ sums)
    variances, axes = np.where(variances > 1e-9, variances, 0)[::-1][:k], axes[:, ::-1][:, :k]
    model = Gaussian(np.zeros(6), np.ones(6), axes, variances, 0.0)
    whole = RNG.normal(size=(200, 3)) @ sums
    x = np.where(RNG.random(whole.shape) < 0.5, np.nan, whole)
    for row, filled in zip(x, model.completed(x), strict=True):
        seen = ~np.isnan(row)
        shortest = np.linalg.lstsq(sums.T[seen], row[seen])[0]
        assert_allclose(filled, shortest @ sums, rtol=0, atol=2e-9)  # the floor's own bias
    nudged = model.completed(np.nextafter(x, np.inf))
    assert_allclose(nudged, model.completed(x), rtol=0, atol=1e-9)
