"""Each of the view's metrics, costs and weights improves the pictures of some kind of table."""

import numpy as np
import pytest

from benchmarks import mechanisms


def gains(tables):
    scores = np.mean([mechanisms.scores(*table) for table in tables], axis=0)
    return dict(zip(mechanisms.SWITCHES, scores[0] - scores, strict=True))


def simulated(name):
    return [mechanisms.SIMULATIONS[name](np.random.default_rng(seed)) for seed in range(6)]


def thin_groups(seed):
    """Groups in a thin direction, under smooth factors that vary far more."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(4, size=240)
    groups = 5 * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[labels] + rng.normal(size=(240, 2))
    factors = np.exp(rng.normal(size=(240, 1)) / 2) * rng.gamma(4, size=(240, 4)) * 40
    return np.c_[groups, factors] @ rng.normal(size=(6, 6)), labels


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "earners"),
    [
        (
            lambda: simulated("Faint, in 300 columns"),
            [
                "Neighbours along the principal and the non-Gaussian directions",
                "Neighbours by a distance that is learnt from those",
                "The penalty on directions of little variance",
                "The discount on variance that may be only noise",
            ],
        ),
        (
            lambda: simulated("Among flags"),
            [
                "More distant neighbours, which hold a group together",
                "The penalty on the steps of discrete columns",
                "The preference for directions that the search found",
            ],
        ),
        (
            lambda: [thin_groups(seed) for seed in range(6)],
            ["Neighbours by a distance that is learnt from the whitened rows"],
        ),
    ],
    ids=["faint", "flags", "thin"],
)
def test_the_pictures_are_worse_without_it(tables, earners):
    gained = gains(tables())
    assert {name: gained[name] for name in earners if gained[name] < 0.004} == {}
