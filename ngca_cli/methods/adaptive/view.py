"""The picture of a table that is non-Gaussian in many directions: the one of least contrast.

A direction earns its weight by its variance or by the search's evidence. The weights choose the
frame and the first neighbours, and what a direction of little weight costs fades as the rows grow.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.kernels import squared_distances
from ngca_cli.core.neighbours import neighbours
from ngca_cli.core.rank import signals_behind
from ngca_cli.core.subspace import complement, descending_eigh, unit_columns
from ngca_cli.core.whitening import inverse_square_root, sphere
from ngca_cli.methods.adaptive.contrast import (
    BATCH,
    TOLERANCE,
    Pairs,
    best_directions,
    local_scatter,
)

# These were tuned on real tables. `benchmarks.mechanisms` measures what each mechanism earns.
MOST_AXES = 50
EVIDENCE_WEIGHT = 100  # average components, for each unit of negentropy
THIN_COST = 0.2  # times the dimensions for each row, over the weight
NEIGHBOURS = 5  # in each of four metrics
REACH = 1.4  # deviations, within which all rows count as equally near
WIDE_SHARE = 0.1  # of all pairs, that count so for the widest neighbours
ROUNDS = 2  # of learning a metric from the neighbours
RIDGE = 0.01  # of a unit variance; keeps a discrete direction from taking over a metric
BULK_RADIUS = 2.0  # times the median distance from the middle
WINSORISING_ROUNDS = 4
UNSEEN = 1e-12  # a variance in y that the rows at hand do not show
BLOCK_COLUMNS = 512


@dataclass(frozen=True)
class Cloud:
    """The rows that a view is fitted to, and what is known of the directions of y."""

    columns: Array  # (n, d): in any units
    y: Array  # (n, rank): the same rows, as the whole table was whitened
    rounding: Array  # (rank, rank): the covariance that the columns' steps leave unknown
    evidence: Array  # (rank, any): directions, each times the root of its negentropy
    sizes: Array | None = None  # (d,): the deviation that each column is given, if not 1
    reduced_from: int = 0  # so many columns, if these are their principal scores

    def standardised(self) -> Iterator[tuple[Array, Array | float]]:
        """The columns and their sizes, a block at a time: a copy of a wide table is large."""
        for start in range(0, self.columns.shape[1], BLOCK_COLUMNS):
            block = self.columns[:, (span := slice(start, start + BLOCK_COLUMNS))]
            block = block - block[0]  # which makes a constant column exactly 0
            block -= block.mean(axis=0)
            block /= np.maximum(np.sqrt(np.mean(block**2, axis=0)), 1e-300)
            yield block, 1.0 if self.sizes is None else self.sizes[span, None]

    def winsorised(self) -> "Cloud":
        """The cloud with far rows drawn in to the edge of the bulk, so that tails have no say."""
        inner = np.argsort(_radii(self.y - self.y.mean(axis=0)))[: -(-len(self.y) // 2)]
        columns = self.columns - self.columns[0]  # so that a constant column stays exactly 0
        columns -= columns[inner].mean(axis=0)
        y = self.y - self.y[inner].mean(axis=0)
        kept = np.ones((len(y), 1))
        # The far rows inflate the covariance that measures them, so this takes several rounds.
        for _ in range(WINSORISING_ROUNDS):
            radii = _radii(kept * y)[:, None] + UNSEEN
            kept *= np.minimum(BULK_RADIUS * np.median(radii) / radii, 1)
        return replace(self, columns=kept * columns, y=kept * y)


def directions(
    cloud: Cloud, size: int, shown: int = 2, tolerance: float = TOLERANCE
) -> Iterator[Array]:
    """Directions in y, one by one: those `shown` in the picture, then each that adds the most.

    They are sought within the `size` directions of most weight.
    """
    centred = cloud.y - cloud.y.mean(axis=0)
    to_white = _whitening(centred)
    white, n = centred @ to_white, len(centred)
    loadings = [scale * (block.T @ white) / n for block, scale in cloud.standardised()]
    variances, axes = descending_eigh(np.sum([block.T @ block for block in loadings], axis=0))
    variances = np.maximum(variances, UNSEEN * max(variances[0], 1))
    width = cloud.reduced_from or sum(int(block.any(axis=1).sum()) for block in loadings) or 1
    earned = _weights_by_variance(variances, n, width)
    earned /= earned[:size].mean()
    evidence = np.sqrt(EVIDENCE_WEIGHT) * _same_lengths(to_white, cloud.evidence)
    weights, frame = descending_eigh((axes * earned) @ axes.T + evidence @ evidence.T)
    weights, frame = weights[:size].clip(earned[-1]), frame[:, :size]

    weighted = white @ (axes * np.sqrt(earned))[:, :size]
    neighbourhoods = _neighbourhoods(np.hstack([weighted, white @ evidence]), white @ frame)
    pairs = Pairs.of(np.hstack([*neighbourhoods.values()]))
    costs = THIN_COST * size / n * weights.mean() / weights
    outward = to_white @ frame
    penalty = np.diag(costs) + _cost_of_rounding(cloud, outward)
    # What is left for later holds no column, so a wide table's copy can be freed.
    found = _in_order(white @ frame, pairs, penalty, min(shown, size), tolerance)
    return (outward @ direction for direction in found)


def _weights_by_variance(variances: Array, n: int, width: int) -> Array:
    """Each principal axis's weight: the signal along it, plus its variance less chance's share."""
    _, signals, aligned = signals_behind(variances, n, width)
    return signals * aligned + variances / (1 + np.sqrt(width / n)) ** 2


def _cost_of_rounding(cloud: Cloud, frame: Array) -> Array:
    """(m, m): the covariance of the rounding errors along the frame (rank, m).

    Without this cost, the steps of a discrete column would pass for the tightest of clusters.
    """
    return frame.T @ cloud.rounding @ frame


def _neighbourhoods(weighted: Array, white: Array) -> dict[str, Indices]:
    """Each row's neighbours (n, NEIGHBOURS) in four metrics, since none suits every table.

    Weighted distance passes over noise of little variance, and whitened distance sees groups that
    lie in it. The widest neighbours hold a group together, where the nearest would spread it out.
    """
    weighted = weighted - weighted.mean(axis=0)
    deviations, axes = sphere(weighted.T @ weighted / len(weighted))
    first, size = _neighbours(weighted), white.shape[1]
    learnt = _learnt(weighted @ (axes / deviations)[:, :size], first)
    return {
        "weighted": first,
        "learnt": _neighbours(learnt),
        "widest": _neighbours(learnt, WIDE_SHARE),
        "whitened": _neighbours(_learnt(white, _neighbours(white))),
    }


def _learnt(white: Array, near: Indices) -> Array:
    """The rows, stretched until neighbours lie evenly around them (Hastie and Tibshirani 1996)."""
    for number in range(ROUNDS):
        scatter = local_scatter(white, near) + RIDGE * np.eye(white.shape[1])
        stretched = white @ inverse_square_root(scatter)
        if number + 1 < ROUNDS:
            near = _neighbours(stretched)
    return stretched


def _neighbours(points: Array, share: float = 0) -> Indices:
    """Each row's nearest; or any within REACH, or within this share of all distances.

    With many rows in few dimensions, the very nearest lie evenly around a row whatever the
    density, and would tell nothing.
    """
    points = (points / max(np.sqrt(np.mean(points**2)), 1e-300)).astype(np.float32)
    some = points[:BATCH]
    squares = squared_distances(some, some)[np.triu_indices(len(some), 1)]
    reach = max(float(np.quantile(squares, share)), REACH**2) ** 0.5 if share else REACH
    return neighbours(points, min(NEIGHBOURS, len(points) // 2), tied_within=reach)[0]


def _in_order(
    y: Array, pairs: Pairs, penalty: Array, shown: int, tolerance: float
) -> Iterator[Array]:
    """Orthonormal directions in the whitened y (n, m)."""
    m = y.shape[1]
    plane = best_directions(y, pairs, penalty, shown, np.empty((m, 0)), tolerance)
    first = best_directions(y @ plane, pairs, plane.T @ penalty @ plane, 1, np.empty((shown, 0)))
    found = plane @ np.hstack([first, complement(first)])
    yield from found.T
    while found.shape[1] < m:
        found = np.hstack([found, best_directions(y, pairs, penalty, 1, found, tolerance)])
        yield found[:, -1]


def _same_lengths(to_white: Array, directions: Array) -> Array:
    """The directions that give the same projections of the whitened rows, at their old lengths."""
    return unit_columns(np.linalg.solve(to_white, directions)) * np.linalg.norm(directions, axis=0)


def _whitening(centred: Array) -> Array:
    return inverse_square_root(centred.T @ centred / len(centred), UNSEEN)


def _radii(centred: Array) -> Array:
    """Each row's Mahalanobis distance."""
    return np.linalg.norm(centred @ _whitening(centred), axis=1)
