"""The view's objective: keep each row near its neighbours, and far from the other rows.

With q = 1/(1 + 9‖zᵢ − zⱼ‖²) between two rows of a whitened picture z,

    contrast = −mean log q over neighbours + 0.7 log mean q over all pairs.

That is t-SNE's loss, as Damrich and others (2023) write it, here for a linear map.
"""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.subspace import complement, nearest_orthonormal
from ngca_cli.methods.adaptive.lbfgs import Slope, minimise

# Chosen on real tables, whose mean score moves by under 0.01 for moderate changes of either.
KERNEL_WIDTH = 1 / 3  # standard deviations of the picture
REPULSION = 0.7  # at 1, an even smear beats a gap, and pictures come back less often
BATCH = 200  # rows; the pairs within batches stand for all pairs
STEPS = 200  # 30 are usual; a descent that is cut short ends where rounding has led it
TOLERANCE = 1e-11  # then tables that differ by rounding agree to 10⁻⁴ deviations
ROUGH = 1e-5  # a tolerance for a refit, which is only correlated with the fit


@dataclass(frozen=True)
class Pairs:
    near: Indices  # (n, any): each row's neighbours
    batches: Indices  # (count, at most BATCH)

    @classmethod
    def of(cls, near: Indices) -> "Pairs":
        """The rows are in no meaningful order."""
        count = -(-len(near) // BATCH)
        return cls(near, np.resize(np.arange(len(near)), (count, -(-len(near) // count))))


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
    batched = u.astype(np.float32).take(batches, axis=0)
    squares = np.sum(batched**2, axis=2, keepdims=True)
    ones = np.ones_like(squares)
    q = np.dstack([batched, squares + 1, ones]) @ np.dstack([-2 * batched, ones, squares]).mT
    np.reciprocal(q, out=q)
    np.einsum("bii->bi", q)[:] = 0
    total = float((q @ ones).sum(dtype=float))
    sums = np.square(q, out=q) @ np.dstack([batched, ones])
    push = (sums[..., :-1] - batched * sums[..., -1:]) * (4 * REPULSION / total)

    closeness = total / batches.size / (batches.shape[1] - 1)
    value = np.log(spans).mean() + REPULSION * np.log(closeness)
    rows = np.r_[near.ravel(), batches.ravel()]
    forces = np.vstack([part.reshape(-1, z.shape[1]) for part in (-pull, push)])
    gathered = np.column_stack([np.bincount(rows, force, len(z)) for force in forces.T])
    return float(value), (gathered + np.einsum("ijk->ik", pull)) / KERNEL_WIDTH


def best_directions(
    y: Array, pairs: Pairs, penalty: Array, count: int, fixed: Array, tolerance: float = TOLERANCE
) -> Array:
    """The `count` directions W that, beside the `fixed`, minimise contrast + tr(Wᵀ·penalty·W).

    y is (n, m) and whitened; `fixed` (m, j) and the result (m, count) are jointly orthonormal.
    """
    free = complement(fixed)
    # It starts where neighbours are closest, which is LPP's answer (He and Niyogi 2004).
    stiffness, axes = np.linalg.eigh(free.T @ (local_scatter(y, pairs.near) + penalty) @ free)
    free, start = free @ axes, np.eye(len(axes), count)
    held, rest, costs = y @ fixed, y @ free, free.T @ penalty @ free
    curvature = 1 + 2 * stiffness.clip(0)[:, None]

    def objective(w: Array) -> Slope:
        value, gradient = contrast(np.hstack([rest @ w, held]), pairs)
        gradient = rest.T @ gradient[:, :count] + 2 * costs @ w
        tangent = gradient - w @ (w.T @ gradient)
        return Slope(value + float(np.vdot(w, costs @ w)), tangent, curvature)

    best = minimise(
        objective, lambda w, step: nearest_orthonormal(w + step), start, STEPS, tolerance
    )
    return free @ best.point
