"""Principal axes, with no features × features matrix where the table is wide."""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import iadd

import numpy as np

from ngca_cli.core.arrays import Array, slabs
from ngca_cli.core.compact import Compact, centred_squares, is_sparse
from ngca_cli.core.moments import Moments
from ngca_cli.core.subspace import deflate, descending_eigh, leading_signs, unit_columns
from ngca_cli.engine.rows import Rows

UNRESOLVED = 1e-11  # of the largest variance
# Of the axes' total variance, a gain too small for another pass. The last axes of noise are then
# still mixed with other noise, but those that stand above it have long settled.
SETTLED = 0.05
MOST_PASSES = 30
BLOCK = 32  # axes for each pass: of twice as many, a sparse product no longer stays in cache
LOTTERY = 1e3  # radians for each relative change of a row's length


def covariances_with(rows: Rows, moments: Moments, basis: Array) -> Array:
    """(d, k): of each column with each component of the basis (d, k). A wide table takes a pass."""
    if moments.is_diagonal:
        return covariance_times(rows, moments.mean, basis)
    return moments.covariance @ basis


def covariance_times(rows: Rows, mean: Array, matrix: Array) -> Array:
    """One pass."""
    shift = mean @ matrix

    def sums(x: Compact) -> tuple[Array, Array]:
        x, keeps_mean = _centred(x, mean)
        z = x @ matrix - (shift if keeps_mean else 0)
        return x.T @ z, keeps_mean * z.sum(axis=0)

    products, totals = rows.compact.total(sums)
    return (products - np.outer(mean, totals)) / rows.n_samples


def _centred(x: Compact, mean: Array) -> tuple[Compact, bool]:
    """Dense rows lose their mean. Sparse ones keep it, and say so."""
    return (x, True) if is_sparse(x) else (x - mean, False)


def principal_axes(
    rows: Rows,
    moments: Moments,
    sample: Array,
    scale: Array,
    count: int,
    negligible: float = UNRESOLVED,
    settled: float = SETTLED,
) -> tuple[Array, Array]:
    """The leading variances, and up to `count` axes (d, any), of the columns times `scale` (d,)."""
    if not moments.is_diagonal:
        variances, axes = descending_eigh(moments.covariance * np.outer(scale, scale))
    elif len(sample) == rows.n_samples:
        # After --max-columns, only a few of very many columns vary.
        used = np.flatnonzero(scale) if np.count_nonzero(scale) < len(sample) else slice(None)
        variances, of_used = sample_axes(sample[:, used], moments.mean[used], scale[used], count)
        axes = np.zeros((len(scale), of_used.shape[1]))
        axes[used] = of_used
    else:

        def times(frame: Array) -> Array:
            return scale[:, None] * covariance_times(rows, moments.mean, scale[:, None] * frame)

        start = _sums_of_rows(rows, moments, scale, max(count // 3, BLOCK))
        variances, axes = _block_lanczos(times, start, count, settled)
    axes = axes[:, : min(count, int(np.sum(variances > negligible * variances[0])))]
    return variances.clip(0), axes * leading_signs(axes) * (scale > 0)[:, None]


def _sums_of_rows(rows: Rows, moments: Moments, scale: Array, count: int) -> Array:
    """One pass: (d, count) random sums of the scaled rows.

    A row's weights are waves in its length, so that no order of rows or columns shows in them.
    """
    mean, rng = moments.mean, np.random.default_rng(0)
    weights = scale**2 / np.sum((scale * moments.deviation) ** 2)
    frequencies, phases = rng.uniform(1, 2, count) * LOTTERY, rng.uniform(0, 2 * np.pi, count)

    def sums(x: Compact) -> tuple[Array, Array]:
        lots = np.cos(np.outer(np.log1p(centred_squares(x, mean, weights)), frequencies) + phases)
        x, keeps_mean = _centred(x, mean)
        return x.T @ lots, keeps_mean * lots.sum(axis=0)

    products, totals = rows.compact.total(sums)
    return scale[:, None] * (products - np.outer(mean, totals))


def _block_lanczos(
    times: Callable[[Array], Array], start: Array, count: int, settled: float
) -> tuple[Array, Array]:
    """The leading eigenvalues and `count` vectors of a covariance, which `times` multiplies by.

    They are the best within the span of `start` and all its products (Musco and Musco 2015).
    """
    blocks, inner, held = [_frame(start, 0)], np.empty((0, 0)), 0.0
    while True:
        product = times(blocks[-1])
        newest = np.vstack([block.T @ product for block in blocks])
        inner = np.block([[inner, newest[: len(inner)]], [newest.T]])
        variances, turn = descending_eigh(inner)
        before, held = held, variances[:count].sum()
        if (len(inner) >= count and held - before <= settled * held) or len(blocks) == MOST_PASSES:
            break
        for _ in range(2):  # the second sweep mends the rounding of the first
            product = reduce(deflate, blocks, product)
        if not (block := _frame(product, UNRESOLVED * variances[0])).size:
            break
        blocks.append(_frame(reduce(deflate, blocks, block), 0))
    parts = np.split(turn[:, :count], np.cumsum([block.shape[1] for block in blocks[:-1]]))
    return variances[:count], reduce(iadd, map(np.matmul, blocks, parts))


def _frame(vectors: Array, least: float) -> Array:
    """Orthonormal columns for their span, less what is shorter than `least` or is only rounding."""
    for floor in (least**2, 0):  # the second round mends the rounding of the first
        squares, axes = np.linalg.eigh(vectors.T @ vectors)
        kept = squares > max(floor, UNRESOLVED * squares.max(initial=0))
        vectors = vectors @ (axes[:, kept] / np.sqrt(squares[kept]))
    return vectors


def sample_axes(sample: Array, mean: Array, scale: Array, count: int) -> tuple[Array, Array]:
    """The principal variances and `count` axes of a sample (n, d), by its smaller Gram matrix."""
    n, d = sample.shape
    if n > d:
        x = (sample - mean) * scale
        variances, axes = descending_eigh(x.T @ x / n)
        return variances, axes[:, :count]

    def standardised() -> Iterator[Array]:
        parts = slabs(sample, 1)
        means, scales = (np.array_split(vector, len(parts)) for vector in (mean, scale))
        return ((x - m) * s for x, m, s in zip(parts, means, scales, strict=True))

    variances, weights = descending_eigh(reduce(iadd, (x @ x.T for x in standardised())) / n)
    return variances, unit_columns(np.vstack([x.T @ weights[:, :count] for x in standardised()]))
