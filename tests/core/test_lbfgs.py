import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

from ngca_cli.core.lbfgs import Slope, minimise


def test_it_follows_rosenbrocks_valley_and_says_whether_it_got_there():
    def run(steps):
        return minimise(lambda x: Slope(rosen(x), rosen_der(x)), np.add, np.zeros(4), steps, 1e-14)

    assert_allclose(run(200).point, 1, atol=1e-4)
    assert (run(200).converged, run(5).converged) == (True, False)
