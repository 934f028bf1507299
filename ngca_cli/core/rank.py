"""Which columns and directions add something to the others, beyond rounding and noise."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array, Indices, slabs
from ngca_cli.core.moments import Moments

NUMERICAL_NOISE = 1e-13  # in an entry of the correlation matrix; a rare flag leaves 10⁻¹⁴
COARSEST_ROUNDING = 0.25  # a step above this many deviations is a count or a code, not rounding
ROUNDING_MARGIN = 2.0
FINE_GRID = 1e-4  # a share of a column's variance above which nothing is put down to arithmetic
CLOSE_CALL = 5.0  # times the rounding
ISOLATED = 1e-4  # of the next larger share that a column adds
CLEARLY_FULL_RANK = ROUNDING_MARGIN * COARSEST_ROUNDING**2 / 12


def varying_columns(moments: Moments) -> Indices:
    """The columns that vary by more than the last bits of their values."""
    return np.flatnonzero(moments.deviation > 2 * np.finfo(float).eps * np.abs(moments.mean))


def varying_deviations(moments: Moments) -> Array:
    """(d,), with 0 for the others."""
    deviations, columns = np.zeros(len(moments.mean)), varying_columns(moments)
    deviations[columns] = moments.deviation[columns]
    return deviations


@dataclass(frozen=True)
class Rank:
    columns: Indices  # the varying ones, less each that those before it predict to within rounding
    doubtful: Indices  # of those, the ones that may add only rounding


def judge_rank(moments: Moments, sample: Array) -> Rank:
    """The raw rows in `sample` show how many digits each column was stored or computed with."""
    varying = varying_columns(moments)
    correlation = moments.correlation(varying)
    if _exceeds(correlation, CLEARLY_FULL_RANK):
        return Rank(varying, varying[:0])
    values, variance = sample[:1000, varying], moments.deviation[varying] ** 2
    # Arithmetic across the columns, such as taking their mean away, adds up their errors.
    noises = rounding_variance(values) / variance, binary_grid(values) ** 2 / 12 / variance
    stored, computed = (np.where(noise > COARSEST_ROUNDING**2 / 12, 0, noise) for noise in noises)
    computed = np.minimum(computed * 4 * len(varying), np.maximum(computed, FINE_GRID))
    floor = ROUNDING_MARGIN * np.maximum(stored, computed) + NUMERICAL_NOISE
    kept, left, margins = _residual_variances(correlation, floor)
    ranked = np.sort(left)
    isolated = ranked[:-1][ranked[:-1] < ISOLATED * ranked[1:]].max(initial=0)
    doubtful = (margins < CLOSE_CALL) & (left < FINE_GRID) | (left <= isolated)
    return Rank(varying[kept], varying[kept][doubtful])


def _exceeds(matrix: Array, bound: float) -> bool:
    """Whether every eigenvalue does."""
    try:
        np.linalg.cholesky(matrix - bound * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def _residual_variances(correlation: Array, floor: Array) -> tuple[list[int], Array, Array]:
    """Gram-Schmidt in column order: the kept columns, what each adds, and that over its floor."""
    residuals = np.zeros_like(correlation)  # row i holds the weights of the i-th kept residual
    kept: list[int] = []
    left, margins = [], []
    for column in range(len(correlation)):
        earlier = residuals[: len(kept)]
        weights = np.zeros(len(correlation))
        weights[column] = 1
        for _ in range(2):  # the second sweep mends what ill-conditioning left of the first
            weights -= (earlier @ (correlation @ weights)) @ earlier
        variance, rounding = weights @ correlation @ weights, weights**2 @ floor
        if variance > rounding:
            residuals[len(kept)] = weights / np.sqrt(variance)
            kept.append(column)
            left.append(variance)
            margins.append(variance / rounding)
    return kept, np.array(left), np.array(margins)


def binary_grid(values: Array) -> Array:
    """For each column, the largest power of two below 1 that divides every value, or else 0.

    Numbers that were computed beside a large offset keep its coarse steps once it is gone.
    """
    mantissa, exponent = np.frexp(values)
    bits = (np.abs(mantissa) * 2.0**53).astype(np.int64)
    steps = np.where(bits > 0, np.ldexp((bits & -bits).astype(float), exponent - 53), 1)
    step = steps.min(axis=0)
    return np.where(step < 1, step, 0)


def rounding_variance(values: Array) -> Array:
    """The variance that fixed decimals, significant digits or float32 add to each column."""
    magnitude = 10.0 ** np.floor(np.log10(np.maximum(np.abs(values), 1e-150)))
    with np.errstate(over="ignore", invalid="ignore"):
        single = values.astype(np.float32)
        steps = [np.spacing(single / 2).astype(float) * 2 * (single == values).all(axis=0)]
    for unit in (np.ones_like(values), magnitude):
        step = np.zeros_like(values)
        for digits in range(10, -1, -1):
            scaled = values / unit * 10.0**digits
            whole = (np.abs(scaled - np.round(scaled)) < 1e-4) & (np.abs(scaled) < 1e12)
            # Values far below the step round to zero without having been rounded.
            fits = (whole & ((np.abs(scaled) > 0.5) | (values == 0))).all(axis=0)
            step[:, fits] = unit[:, fits] / 10.0**digits
        steps.append(step)
    return (
        np.max(
            [np.mean(np.nan_to_num(step, posinf=0, neginf=0) ** 2, axis=0) for step in steps],
            axis=0,
        )
        / 12
    )


def steps_of(x: Array) -> Array:
    """For each column of x (n, d), how far the median row is from the nearest other value."""
    return np.concatenate([_steps_of_rows(np.sort(part.T)) for part in slabs(x, 1)])


def _steps_of_rows(ranked: Array) -> Array:
    """For each row of `ranked` (d, n), which rises."""
    ends = np.full((len(ranked), 1), np.inf)
    rises = ranked[:, 1:] > ranked[:, :-1]
    below = np.maximum.accumulate(np.hstack([-ends, np.where(rises, ranked[:, :-1], -np.inf)]), 1)
    above = np.hstack([np.where(rises, ranked[:, 1:], np.inf), ends])
    above = np.minimum.accumulate(above[:, ::-1], axis=1)[:, ::-1]
    return np.nan_to_num(np.median(np.minimum(ranked - below, above - ranked), axis=1), posinf=0)


def noise_edge(variances: Array, n: int, d: int) -> tuple[int, float]:
    """How many principal components stand above the noise, and its variance.

    `variances` are the leading ones of n rows of d standardised columns. Noise alone reaches
    (1 + √(d/n))² times its variance (Marchenko and Pastur 1967).
    """
    taken = np.arange(max(min(len(variances), d - 1, n - 2), 0) + 1)
    left = (d - np.r_[0, np.cumsum(variances)][taken]).clip(0)
    rests = left / ((d - taken) * (1 - taken / n))  # an axis takes freedom from rows and columns
    edges = (1 + np.sqrt(d / n)) ** 2 * rests
    count = int(np.argmin(np.r_[variances[taken[:-1]] > edges[:-1], False]))
    return count, float(rests[count])


def signals_behind(variances: Array, n: int, d: int) -> tuple[float, Array, Array]:
    """The noise's variance; and for each axis a signal's, and its squared cosine with that signal.

    `variances` are as for `noise_edge`, and each is taken for a signal in even noise (Paul 2007).
    A signal under √(d/n) times the noise leaves no trace in its axis.
    """
    noise = max(noise_edge(variances, n, d)[1], 1e-100)
    ratio, middle = d / n, (variances / noise - 1 - d / n).clip(0) / 2
    signals = np.maximum(middle + np.sqrt(np.maximum(middle**2 - ratio, 0)), np.sqrt(ratio))
    return noise, noise * signals, (1 - ratio / signals**2).clip(0) / (1 + ratio / signals)


def rounding_deviations(steps: Array, moments: Moments) -> Array:
    """(d,): the deviation of each column's rounding error, from the `steps` between its values."""
    return np.minimum(steps / np.sqrt(12), moments.deviation)
