"""The χ² law with whole degrees of freedom. Importing SciPy's takes longer than a small fit."""

import math
from functools import cache

import numpy as np

from ngca_cli.core.arrays import Array


def upper_tail(freedom: int, x: Array) -> Array:
    """P(χ² > x), as a finite sum (Abramowitz and Stegun 1964, 26.4.4 and 26.4.5)."""
    half = np.clip(np.asarray(x, float) / 2, 1e-300, 1e300)
    powers, log_factorials = _terms(freedom)
    terms = np.exp(np.multiply.outer(np.log(half), powers) - half[..., None] - log_factorials)
    odd = np.vectorize(math.erfc, [float])(np.sqrt(half)) if freedom % 2 else 0
    return np.minimum(odd + terms.sum(axis=-1), 1)


@cache
def _terms(freedom: int) -> tuple[Array, Array]:
    powers = np.arange(freedom // 2) + freedom % 2 / 2
    return powers, np.array([math.lgamma(power + 1) for power in powers])


@cache
def critical_value(freedom: int, level: float) -> float:
    """The x at which `upper_tail` is `level`, by Newton's method on the tail's logarithm."""
    # An upper bound (Laurent and Massart 2000), from which the steps fall without overshooting.
    x = freedom + 2 * math.sqrt(-freedom * math.log(level)) - 2 * math.log(level)
    for _ in range(50):
        tail = float(upper_tail(freedom, np.array(x)))
        log_density = (freedom / 2 - 1) * math.log(x / 2) - x / 2 - math.lgamma(freedom / 2)
        step = 2 * math.log(tail / level) * tail / math.exp(log_density)
        x = max(x + step, x / 4)
        if abs(step) < 1e-10 * x:
            break
    return x
