"""Tables of awkward shapes end, and give one answer on any number of threads."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ngca_cli import NGCA
from ngca_cli.base.choices import Seek
from ngca_cli.errors import NgcaError
from ngca_cli.methods.adaptive import outliers
from tests.support import basis_of, problem_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

KINDS = {
    "gaussian": lambda x, rng: x,
    "skewed": lambda x, rng: np.exp(x @ rng.normal(size=(x.shape[1],) * 2) / x.shape[1] ** 0.5),
    "discrete": lambda x, rng: np.round(x).clip(0, 2),
    "repeated": lambda x, rng: x[rng.integers(max(len(x) // 4, 2), size=len(x))],
    "deficient": lambda x, rng: x[:, :2] ** 3 @ rng.normal(size=(min(x.shape[1], 2), x.shape[1])),
    "padded": lambda x, rng: np.abs(x) * (np.arange(x.shape[1]) % 2 == 0),
    "grouped": lambda x, rng: x + 4 * rng.normal(size=(3, x.shape[1]))[np.arange(len(x)) % 3],
}


def outcome(x, **parameters):
    try:
        return NGCA(**parameters).fit(x).components_
    except NgcaError as error:
        return error.code


@pytest.mark.slow
@pytest.mark.parametrize("seek", Seek)
@settings(max_examples=12)
@given(
    kind=st.sampled_from(list(KINDS)),
    shape=st.sampled_from([(6, 1), (7, 3), (12, 40), (40, 150), (60, 8), (150, 25), (1100, 5)]),
    dim=st.sampled_from(["auto", 1, 2, 3, 5]),
    seed=st.integers(0, 99),
)
def test_threads_change_nothing(seek, kind, shape, dim, seed):
    rng = np.random.default_rng(seed)
    x = KINDS[kind](rng.normal(size=shape), rng)
    alone, shared = (outcome(x, n_components=dim, seek=seek, n_jobs=jobs) for jobs in (1, 3))
    assert np.array_equal(alone, shared)
    assert isinstance(alone, str) or np.isfinite(alone).all()


@pytest.mark.timeout(60)
def test_a_long_skewed_table_ends_on_two_threads():
    rng = np.random.default_rng(0)
    x = np.repeat(rng.gamma(2, size=(2500, 2)), 6, axis=1) * rng.lognormal(0, 0.4, (2500, 12))
    assert NGCA(4, n_jobs=2).fit(x).n_components_ == 4


def test_empty_columns_between_the_others_change_nothing():
    x = np.random.default_rng(0).lognormal(size=(600, 3)) @ np.tri(150, 3).T
    x += np.random.default_rng(1).normal(size=x.shape)
    spaced = np.zeros((600, 300))
    spaced[:, 1::2] = x
    assert_allclose(basis_of(spaced)[1::2], basis_of(x), atol=1e-5)


def test_a_far_row_is_in_the_sample_once():
    problem = problem_of(np.random.default_rng(0).laplace(size=(6000, 4)), seek="outliers")
    y = outliers._with_farthest(problem, problem.sample(5000))
    assert len(y) > 5000
    assert len(np.unique(y.round(9), axis=0)) == len(y)
