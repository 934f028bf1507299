import numpy as np
import pytest

from ngca_cli.core.normality import Departure


def test_gaussian_variables_are_rejected_no_more_often_than_the_level():
    z = np.random.default_rng(0).normal(size=(2002, 500))
    p_values = Departure.of(z[2:], z[:2]).p_values
    assert 0.01 < np.mean(p_values < 0.05) < 0.06


@pytest.mark.parametrize("law", ["uniform", "laplace", "exponential"])
def test_other_laws_are_rejected(law):
    z = getattr(np.random.default_rng(0), law)(size=(20, 1000))
    assert Departure.of(z, z[:0]).p_values.max() < 1e-6


def test_dependence_shows_where_the_marginal_is_gaussian():
    first, second = np.random.default_rng(0).normal(size=(2, 1, 2000))
    second = np.abs(second) * np.sign(np.abs(first) - 0.6745)
    assert Departure.of(first, first[:0]).p_values[0] > 0.01
    assert Departure.of(first, second).p_values[0] < 1e-12
