from functools import reduce
from operator import add

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import fractional_matrix_power

from ngca_cli.core.moments import Moments
from ngca_cli.core.rank import judge_rank
from ngca_cli.core.whitening import Whitening

X = np.random.default_rng(0).normal(size=(200, 4)) @ np.random.default_rng(1).normal(size=(4, 4))


@given(st.sets(st.integers(1, 199), max_size=12), st.sampled_from([0, 1e8]))
def test_merged_blocks_give_the_moments_of_the_whole(cuts, offset):
    x = X + offset
    merged = reduce(add, map(Moments.of, np.split(x, sorted(cuts))))
    assert_allclose(merged.covariance, np.cov((x - offset).T, bias=True), rtol=1e-11)
    assert_allclose(merged.mean, x.mean(axis=0), rtol=1e-12)


def test_symmetric_whitening_is_the_inverse_square_root():
    whitening = Whitening.standardised(Moments.of(X), np.arange(4)).symmetric()
    assert_allclose(whitening.matrix, fractional_matrix_power(np.cov(X.T, bias=True), -0.5))


def test_whitening_survives_columns_of_any_scale():
    x = X * [1e-8, 1, 1e8, 1e3]
    y = Whitening.standardised(Moments.of(x), np.arange(4)).symmetric()(x)
    assert_allclose(y.T @ y / len(y), np.eye(4), atol=1e-10)


@pytest.mark.parametrize(
    ("x", "kept"),
    [
        (np.c_[X[:, 0], np.full(200, 0.1), X[:, 1]], [0, 2]),
        (np.c_[X[:, :2], X[:, 0], X[:, 2]], [0, 1, 3]),
        (np.c_[np.eye(3)[np.arange(200) % 3], X[:, 0]], [0, 1, 3]),
        (np.random.default_rng(0).dirichlet([2, 3, 4], 200).round(3), [0, 1]),
        (np.c_[X[:, :2], X[:, 0] + X[:, 1]].astype(np.float32).astype(float), [0, 1]),
        (np.c_[X[:, 0], X[:, 0] + 1e-5 * X[:, 1]], [0, 1]),
    ],
    ids=["constant", "twin", "one-hot", "rounded shares", "float32 sum", "close but distinct"],
)
def test_rank_keeps_the_first_independent_columns(x, kept):
    assert judge_rank(Moments.of(x), x).columns.tolist() == kept
