"""Which columns add something to those before them."""

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.moments import Moments

NUMERICAL_NOISE = 1e-14  # in an entry of the correlation matrix, with room to spare
COARSEST_ROUNDING = 0.25  # a step above this many deviations is a count or a code, not rounding
ROUNDING_MARGIN = 2.0
CLEARLY_FULL_RANK = ROUNDING_MARGIN * COARSEST_ROUNDING**2 / 12


def varying_columns(moments: Moments) -> Indices:
    """The columns that vary by more than the last bits of their values."""
    return np.flatnonzero(moments.deviation > 2 * np.finfo(float).eps * np.abs(moments.mean))


def independent_columns(moments: Moments, sample: Array) -> Indices:
    """The varying columns, less each that those before it predict to within rounding.

    The raw rows in `sample` show how many digits each column was stored with.
    """
    varying = varying_columns(moments)
    deviation = moments.deviation[varying]
    correlation = moments.covariance[np.ix_(varying, varying)] / np.outer(deviation, deviation)
    if not len(varying) or np.linalg.eigvalsh(correlation)[0] > CLEARLY_FULL_RANK:
        return varying

    noise = rounding_variance(sample[:1000, varying]) / deviation**2
    noise[noise > COARSEST_ROUNDING**2 / 12] = 0
    floor = ROUNDING_MARGIN * noise + NUMERICAL_NOISE

    # Gram-Schmidt in column order: row i holds the weights of the i-th kept residual.
    residuals = np.zeros_like(correlation)
    kept: list[int] = []
    for column in range(len(varying)):
        earlier = residuals[: len(kept)]
        weights = np.zeros(len(varying))
        weights[column] = 1
        for _ in range(2):  # the second sweep mends what ill-conditioning left of the first
            weights -= (earlier @ (correlation @ weights)) @ earlier
        variance = weights @ correlation @ weights
        if variance > weights**2 @ floor:
            residuals[len(kept)] = weights / np.sqrt(variance)
            kept.append(column)
    return varying[kept]


def rounding_variance(values: Array) -> Array:
    """Per column, the variance added by fixed decimals, significant digits or float32."""
    magnitude = 10.0 ** np.floor(np.log10(np.maximum(np.abs(values), 1e-150)))
    with np.errstate(over="ignore", invalid="ignore"):
        single = values.astype(np.float32)
        steps = [np.spacing(single).astype(float) * (single == values).all(axis=0)]
    for unit in (np.ones_like(values), magnitude):
        step = np.zeros_like(values)
        for digits in range(10, -1, -1):
            scaled = values / unit * 10.0**digits
            whole = (np.abs(scaled - np.round(scaled)) < 1e-4) & (np.abs(scaled) < 1e12)
            # Values far below the step round to zero without having been rounded.
            fits = (whole & ((np.abs(scaled) > 0.5) | (values == 0))).all(axis=0)
            step[:, fits] = unit[:, fits] / 10.0**digits
        steps.append(step)
    return np.max([np.mean(np.nan_to_num(step) ** 2, axis=0) for step in steps], axis=0) / 12
