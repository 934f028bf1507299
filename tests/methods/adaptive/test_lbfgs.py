import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

from ngca_cli.methods.adaptive.lbfgs import Slope, minimise


def test_it_follows_rosenbrocks_valley():
    best = minimise(lambda x: Slope(rosen(x), rosen_der(x)), np.add, np.zeros(4), 200, 1e-14)
    assert_allclose(best.point, 1, atol=1e-4)
    assert_allclose(best.gain, rosen(np.zeros(4)))
