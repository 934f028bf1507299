import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from ngca_cli.core.chi_square import critical_value, upper_tail


@pytest.mark.parametrize("freedom", [1, 2, 3, 8, 49, 500, 40_001])
def test_it_agrees_with_scipy(freedom):
    levels = np.array([1e-14, 1e-6, 0.002, 0.5, 0.9])
    x = chi2.isf(levels, freedom)
    assert_allclose(upper_tail(freedom, x), levels, rtol=1e-8)
    assert_allclose([critical_value(freedom, level) for level in levels], x, rtol=1e-8)
    assert_allclose(upper_tail(freedom, np.array([0, 1e9, np.inf])), [1, 0, 0])
