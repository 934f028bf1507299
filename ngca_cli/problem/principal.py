"""Principal axes, with no features × features matrix where the table is wide."""

from collections.abc import Iterator
from functools import reduce
from operator import iadd

import numpy as np

from ngca_cli.core.arrays import Array, slabs
from ngca_cli.core.moments import Moments
from ngca_cli.core.subspace import descending_eigh, leading_signs, unit_columns
from ngca_cli.engine.rows import Rows

SPARE_AXES = 10
POWER_STEPS = 4
UNRESOLVED = 1e-11  # of the largest variance


def covariance_times(rows: Rows, mean: Array, matrix: Array) -> Array:
    """One pass."""

    def sums(block: Array) -> Array:
        centred = block - mean
        return centred.T @ (centred @ matrix)

    return rows.total(sums) / rows.n_samples


def principal_axes(
    rows: Rows,
    moments: Moments,
    sample: Array,
    scale: Array,
    count: int,
    negligible: float = UNRESOLVED,
) -> tuple[Array, Array]:
    """Of the columns times `scale`: the leading variances, and up to `count` axes."""
    if not moments.is_diagonal:
        variances, axes = descending_eigh(moments.covariance * np.outer(scale, scale))
    else:
        variances, axes = sample_axes(sample, moments.mean, scale, count + SPARE_AXES)
        for _ in range(POWER_STEPS if len(sample) < rows.n_samples else 0):
            frame = np.linalg.qr(axes)[0]
            axes = scale[:, None] * covariance_times(rows, moments.mean, scale[:, None] * frame)
            variances, turn = descending_eigh(frame.T @ axes)
            settled = frame @ turn
        axes = settled if len(sample) < rows.n_samples else axes
    axes = axes[:, : min(count, int(np.sum(variances > negligible * variances[0])))]
    return variances.clip(0), axes * leading_signs(axes) * (scale > 0)[:, None]


def sample_axes(sample: Array, mean: Array, scale: Array, count: int) -> tuple[Array, Array]:
    """Through the rows × rows matrix, which is exact when the sample is the table."""
    n, d = sample.shape
    if n > d:
        x = (sample - mean) * scale
        variances, axes = descending_eigh(x.T @ x / n)
        return variances, axes[:, :count]

    def standardised() -> Iterator[Array]:
        parts = slabs(sample, 1)
        means, scales = (np.array_split(own, len(parts)) for own in (mean, scale))
        return ((x - m) * s for x, m, s in zip(parts, means, scales, strict=True))

    variances, weights = descending_eigh(reduce(iadd, (x @ x.T for x in standardised())) / n)
    return variances, unit_columns(np.vstack([x.T @ weights[:, :count] for x in standardised()]))
