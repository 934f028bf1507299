import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from ngca_cli.core.neighbours import neighbours
from ngca_cli.methods.adaptive.contrast import Pairs, contrast, local_scatter
from ngca_cli.methods.adaptive.view import _learnt

Y = np.random.default_rng(0).normal(size=(90, 8))


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_contrast_is_its_formula(dim):
    pairs, z = Pairs.of(neighbours(Y, 5)[0]), Y[:, :dim]

    def formula(z):
        q = 1 / (1 + 9 * cdist(z, z, "sqeuclidean"))
        near = np.take_along_axis(q, pairs.near, axis=1)
        return -np.log(near).mean() + 0.7 * np.log(q[~np.eye(90, dtype=bool)].mean())

    value, gradient = contrast(z, pairs)
    assert value == pytest.approx(formula(z), abs=1e-5)
    shifts = 1e-6 * np.eye(z.size).reshape(-1, *z.shape)
    slopes = [(formula(z + shift) - formula(z - shift)) / 2e-6 for shift in shifts]
    assert_allclose(gradient.ravel(), slopes, atol=1e-5)


def test_neighbours_are_the_nearest_or_drawn_from_those_within_reach():
    points = np.random.default_rng(0).normal(size=(600, 2))
    distances = cdist(points, points) + np.diag(np.full(600, np.inf))
    assert (neighbours(points, 5)[0] == np.argsort(distances)[:, :5]).all()
    drawn = np.take_along_axis(distances, neighbours(points, 5, tied_within=1)[0], axis=1)
    assert (drawn.max(axis=1) <= np.maximum(np.sort(distances)[:, 4], 1)).all()
    assert drawn.mean() == pytest.approx(2 / 3, abs=0.05)  # as in an evenly filled disc


def test_the_rounds_learn_a_metric_that_passes_over_noise():
    rng = np.random.default_rng(0)
    side = rng.choice([-1, 1], 1000)
    y = np.c_[0.95 * side + 0.3 * rng.normal(size=1000), rng.normal(size=(1000, 11))]
    plain, learned = neighbours(y, 5)[0], neighbours(_learnt(y, neighbours(y, 5)[0]), 5)[0]
    assert np.mean(side[learned] != side[:, None]) < 0.3 * np.mean(side[plain] != side[:, None])


def test_local_scatter_is_its_formula():
    near = neighbours(Y, 5)[0]
    outers = [np.outer(Y[i] - Y[j], Y[i] - Y[j]) for i in range(90) for j in near[i]]
    assert_allclose(local_scatter(Y, near), np.mean(outers, axis=0))
