import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ngca_cli.core.ridge import ridge_path, tridiagonal_ridge_path

PENALTIES = np.array([1e-4, 0.1, 10])


@given(st.integers(0, 999), st.integers(3, 12), st.integers(0, 2))
def test_the_path_solves_each_system(seed, size, free):
    rng = np.random.default_rng(seed)
    a, target = rng.normal(size=(30, size)), rng.normal(size=(size, 2))
    penalised = np.diag(np.arange(size) >= free)
    expected = [np.linalg.solve(a.T @ a + p * penalised, target) for p in PENALTIES]
    assert_allclose(ridge_path(a.T @ a, target, PENALTIES, free), expected, atol=1e-10)


@given(st.integers(0, 999), st.integers(1, 12), st.integers(1, 20))
def test_the_tridiagonal_path_solves_singular_systems_too(seed, size, rows):
    rng = np.random.default_rng(seed)
    a, targets = rng.normal(size=(3, rows, size)), rng.normal(size=(3, size))
    expected = [
        [np.linalg.solve(gram + p * np.eye(size), target) for p in PENALTIES]
        for gram, target in zip(a.mT @ a, targets, strict=True)
    ]
    found = tridiagonal_ridge_path(a.mT @ a, targets, PENALTIES)
    assert_allclose(found, expected, rtol=1e-6, atol=1e-6)
