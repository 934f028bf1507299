"""The view's objective: keep each row near its neighbours, and far from the other rows.

With q = 1/(1 + 9‖zᵢ − zⱼ‖²) between two rows of a whitened picture z,

    contrast = −mean log q over neighbours + log mean q over all pairs.

That is t-SNE's loss, as Damrich and others (2023) write it, here for a linear map.
"""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.lbfgs import Slope, minimise
from ngca_cli.core.neighbours import neighbours
from ngca_cli.core.subspace import complement, nearest_orthonormal
from ngca_cli.core.whitening import inverse_square_root

# Chosen on real tables, whose mean score moves by under 0.02 for moderate changes of any of them.
NEIGHBOURS = 5
REACH = 1.4  # standard deviations
ROUNDS = 2  # of learning the metric from the neighbours
RIDGE = 0.01  # of a unit variance; keeps a discrete direction from taking over the metric
KERNEL_WIDTH = 1 / 3  # standard deviations of the picture
BATCH = 200  # rows; the pairs within random batches stand for all pairs
STEPS = 50
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Pairs:
    near: Indices  # (n, NEIGHBOURS): each row's neighbours
    batches: Indices  # (count, at most BATCH)

    @classmethod
    def of(cls, white: Array, scales: Array) -> "Pairs":
        """Neighbours in `white * scales`, then in the metric in which they are evenly spread.

        `white` is (n, m) and whitened. Learning the metric follows Hastie and Tibshirani (1996).
        """
        n, near = len(white), _neighbours(white * scales)
        for _ in range(ROUNDS):
            scatter = local_scatter(white, near) + RIDGE * np.eye(white.shape[1])
            near = _neighbours(white @ inverse_square_root(scatter))
        batches = -(-n // BATCH)
        return cls(near, np.resize(_shuffled(n), (batches, -(-n // batches))))


def _neighbours(points: Array) -> Indices:
    """(n, NEIGHBOURS) rows: each row's nearest, or random ones within REACH if it has more.

    With many rows in few dimensions, the very nearest lie evenly around a row whatever the
    density, and would tell nothing.
    """
    points = (points / np.sqrt(np.mean(points**2))).astype(np.float32)
    return neighbours(points, min(NEIGHBOURS, len(points) // 2), tied_within=REACH)[0]


def _shuffled(n: int) -> Indices:
    """One fixed order, so that the objective does not depend on the seed."""
    return np.random.default_rng(0).permutation(n)


def local_scatter(y: Array, near: Indices) -> Array:
    """The mean of (yᵢ − yⱼ)(yᵢ − yⱼ)ᵀ over neighbours: (m, m) for y (n, m)."""
    uses = near.shape[1] + np.bincount(near.ravel(), minlength=len(y))
    half = y.T @ (uses[:, None] / 2 * y - sum(y[column] for column in near.T))
    return (half + half.T) / near.size


def contrast(z: Array, pairs: Pairs) -> tuple[float, Array]:
    """The objective for a picture z (n, k), and its gradient (n, k)."""
    u, near, batches = z / KERNEL_WIDTH, pairs.near, pairs.batches
    steps = u[:, None] - u.take(near, axis=0)
    spans = 1 + np.einsum("ijk,ijk->ij", steps, steps)
    pull = steps * (2 / near.size / spans)[..., None]

    # 1 + ‖a − b‖² for all pairs of a batch, as one matrix product.
    own = u.astype(np.float32).take(batches, axis=0)
    squares = np.sum(own**2, axis=2, keepdims=True)
    ones = np.ones_like(squares)
    q = np.dstack([own, squares + 1, ones]) @ np.dstack([-2 * own, ones, squares]).mT
    np.reciprocal(q, out=q)
    np.einsum("bii->bi", q)[:] = 0
    total = float((q @ ones).sum(dtype=float))
    sums = np.square(q, out=q) @ np.dstack([own, ones])
    push = (sums[..., :-1] - own * sums[..., -1:]) * (4 / total)

    value = np.log(spans).mean() + np.log(total / batches.size / (batches.shape[1] - 1))
    rows = np.r_[near.ravel(), batches.ravel()]
    forces = np.vstack([part.reshape(-1, z.shape[1]) for part in (-pull, push)])
    gathered = np.column_stack([np.bincount(rows, force, len(z)) for force in forces.T])
    return float(value), (gathered + np.einsum("ijk->ik", pull)) / KERNEL_WIDTH


def best_directions(y: Array, pairs: Pairs, count: int, fixed: Array) -> Array:
    """The `count` directions that, beside the `fixed` ones, give the least contrast.

    y is (n, m) and whitened; `fixed` (m, j) and the result (m, count) are jointly orthonormal.
    """
    free = complement(fixed)
    held, rest = y @ fixed, y @ free

    def objective(w: Array) -> Slope:
        value, gradient = contrast(np.hstack([rest @ w, held]), pairs)
        gradient = rest.T @ gradient[:, :count]
        return Slope(value, gradient - w @ (w.T @ gradient))

    # The start is where neighbours are closest, which is LPP's answer (He and Niyogi 2004).
    start = np.linalg.eigh(local_scatter(rest, pairs.near))[1][:, :count]
    best = minimise(
        objective, lambda w, step: nearest_orthonormal(w + step), start, STEPS, TOLERANCE
    )
    return free @ best.point
