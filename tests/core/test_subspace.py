import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import orth, orthogonal_procrustes, subspace_angles

from ngca_cli.core.subspace import compare


@given(st.integers(0, 999), st.integers(1, 4))
def test_the_measures_follow_their_definitions(seed, dim):
    a, b = np.random.default_rng(seed).normal(size=(2, 9, dim))
    ours, theirs, found = orth(a), orth(b), compare(a, b)
    turn = orthogonal_procrustes(ours, theirs)[0]
    misses = [np.sum((e - theirs @ theirs.T @ e) ** 2) for e in ours.T]
    assert found.error == pytest.approx(np.mean(misses))
    assert found.distance == pytest.approx(np.linalg.norm(ours @ turn - theirs))
    assert found.angles_deg == pytest.approx(sorted(np.degrees(subspace_angles(a, b))))


def test_a_tiny_angle_is_resolved():
    found = compare(np.array([[1], [1e-10]]), np.array([[1.0], [0]]))
    assert found.error == pytest.approx(1e-20, rel=1e-9, abs=0)
    assert found.distance == pytest.approx(1e-10, rel=1e-9, abs=0)


def test_a_dimension_with_no_partner_counts_as_a_right_angle():
    found = compare(np.eye(3)[:, :2], np.eye(3)[:, :1])
    assert (found.error, found.angles_deg) == (0.5, [0, 90])
