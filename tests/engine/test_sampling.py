"""A sample is random, and is the same for any order of the rows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse, stats

from ngca_cli.core import hashing
from ngca_cli.core.hashing import copy_numbers, hash_weights, row_hashes
from ngca_cli.engine.rows import LocalRows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.engine.sampling import draw

WEIGHTS = hash_weights(np.ones(3, bool))


def sample(x, size, seed=0):
    rows = LocalRows.of(x, Runtime())
    return draw(rows, size, WEIGHTS, seed)[0], rows.counter.passes


@given(
    n=st.sampled_from([5, 300, 20_000]),
    size=st.sampled_from([1, 40, 290, 3000]),
    n_values=st.sampled_from([1, 3, 30, 10**6]),
    seed=st.integers(0, 99),
)
def test_any_order_gives_the_same_rows_in_the_same_order(n, size, n_values, seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(n_values, size=(n, 3)).astype(float)
    drawn, _ = sample(x, size, seed)
    assert len(set(drawn.numbers)) == min(size, n)
    assert_array_equal(x[drawn.numbers], drawn.rows)
    for other in (rng.permutation(x), x[np.lexsort(x.T)]):
        assert_array_equal(sample(other, size, seed)[0].rows, drawn.rows)


@pytest.mark.parametrize("common_share", [0, 0.3, 0.95])
def test_a_common_row_has_its_share_of_a_sample(common_share):
    rng = np.random.default_rng(0)
    x = rng.random((50_000, 3)) * (rng.random((50_000, 1)) >= common_share)
    drawn, passes = sample(x, 2000)
    assert np.mean(drawn.rows[:, 0] == 0) == pytest.approx(common_share, abs=0.035)
    assert passes == (3 if common_share else 1)


def test_rows_that_count_are_sampled_evenly_and_each_seed_gives_others():
    x = np.arange(150_000.0).reshape(-1, 3)
    first, second = (sample(x, 2000, seed)[0].numbers for seed in (0, 1))
    assert stats.kstest(first / len(x), "uniform").pvalue > 0.001
    assert abs(stats.spearmanr(first, np.arange(2000)).statistic) < 0.08
    assert len(np.intersect1d(first, second)) < 130  # 80 are expected


def test_a_hash_follows_the_values_and_not_how_they_are_stored():
    x = np.random.default_rng(0).poisson(0.4, (500, 3)) / 7
    hashes = row_hashes(x, WEIGHTS)
    assert len(set(hashes)) == len(np.unique(x, axis=0))
    for same in (sparse.csr_array(x), np.asfortranarray(x), np.where(x, x * (1 + 1e-15), -0.0)):
        assert_array_equal(row_hashes(same, WEIGHTS), hashes)
    holes = np.where(x, x, np.nan), np.where(x, x, -np.nan)
    assert_array_equal(*(row_hashes(table, WEIGHTS) for table in holes))


def test_copies_are_numbered_from_zero_across_chunks(monkeypatch):
    monkeypatch.setattr(hashing, "CHUNK", 2)
    assert copy_numbers(np.array([7, 3, 7, 7, 9, 3], np.uint64)).tolist() == [0, 0, 1, 2, 0, 1]
