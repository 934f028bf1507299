"""Full separation: the rotation of the whitened rows that makes their axes most independent.

That is the rotation of greatest likelihood when each axis has a density of its own. Each density
is a model of ν, as for the subspace, integrated on the grid. Densities and rotation are fitted in
turn, the rotation by preconditioned L-BFGS (Ablin, Cardoso and Gramfort 2018).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.binning import cells, grid, reach_for
from ngca_cli.core.lbfgs import Slope, minimise
from ngca_cli.core.ridge import ridge_path
from ngca_cli.core.subspace import nearest_orthonormal
from ngca_cli.methods.adaptive.nu_models import NuModel, Tuning, blurred_gram, separate_models
from ngca_cli.methods.search.white_rows import WhiteRows

EARLY_CELLS = 1 << 21  # the early steps are taken on so many
STARTING_STEPS = 20
STEPS_PER_ROUND = 6  # between refits of the densities
SAMPLE_ROUNDS = 20
FULL_ROUNDS = 2
# Fitting a sample's own noise gains 1/2n in log-likelihood for each angle. A round that gains less
# than this share of that has settled.
SETTLED = 0.1
LEAST_CURVATURE = 0.01  # two Gaussian axes have none


@dataclass(frozen=True)
class Separation:
    directions: Array  # (rank, rank) in y, orthonormal, the strongest first
    strengths: Array  # (rank,): the Fisher information beyond a Gaussian's
    converged: bool


@dataclass(frozen=True)
class Densities:
    """Within each cell of the grid, −log p(z) = offset + slope·z. Both are (rank, cells)."""

    offsets: Array
    slopes: Array
    strengths: Array  # (rank,)


def separate(
    y: Array, held_out: Array, tuning: Tuning, whole: WhiteRows | None = None
) -> Separation:
    """From white rows y (n, rank), and then from the `whole` table, if y is only a sample of it.

    The densities' models are chosen on `held_out` (m, rank), whose runs serve as folds.
    """
    rank, progress = y.shape[1], tuning.runtime.progress
    white = WhiteRows.as_given(y, tuning.runtime)
    progress.start("Separating", STARTING_STEPS + rank + SAMPLE_ROUNDS * STEPS_PER_ROUND / 2)
    # The axes of y are the columns, sphered, which is a better start than the principal axes.
    start = _fastica(white, np.eye(rank))
    models = separate_models((held_out @ start).T, tuning.rough())
    result = _ascend(white, start, models, SAMPLE_ROUNDS)
    if whole:
        progress.start(
            f"Separating all {whole.n_samples:,} rows", FULL_ROUNDS * (STEPS_PER_ROUND + 2)
        )
        result = _ascend(whole, result.directions, models, FULL_ROUNDS)
    order = np.argsort(-result.strengths, kind="stable")
    return Separation(result.directions[:, order], result.strengths[order], result.converged)


def _fastica(white: WhiteRows, directions: Array) -> Array:
    """Symmetric FastICA with tanh (Hyvärinen 1999), which needs no densities to begin with."""

    def squashed(z: Array) -> tuple[Array, Array]:
        np.tanh(z, out=z)
        return z, np.vecdot(z, z).astype(float)

    for _ in range(STARTING_STEPS):
        pull, _, squares = white.weighted(directions, squashed)
        directions = nearest_orthonormal(pull.T - directions * (white.n_samples - squares))
    return directions


def _ascend(white: WhiteRows, directions: Array, models: list[NuModel], rounds: int) -> Separation:
    rank = len(directions)
    settled = SETTLED * rank * (rank - 1) / 4 / white.n_samples
    for _ in range(rounds):
        densities = _densities(white, directions, models)
        best = minimise(
            partial(_loss, white, densities), _turned, directions, STEPS_PER_ROUND, settled / 100
        )
        directions = best.point
        if best.gain <= settled:
            break
    return Separation(directions, densities.strengths, bool(best.gain <= settled))


def _turned(directions: Array, angles: Array) -> Array:
    return nearest_orthonormal(directions + directions @ angles)


def _densities(white: WhiteRows, directions: Array, models: list[NuModel]) -> Densities:
    """One pass: each axis's ν by least squares on its histogram, and log p by integrating that."""
    rank, reach = len(directions), reach_for(np.sqrt(white.n_samples))
    edges = grid(reach)
    middles, size = (edges[1:] + edges[:-1]) / 2, 2 * reach
    counts = white.total(
        directions, lambda z: np.bincount(cells(z, reach).ravel(), None, rank * size)
    )
    slopes, strengths = np.empty((rank, size)), np.empty(rank)
    for axis, (model, count) in enumerate(zip(models, counts.reshape(rank, size), strict=True)):
        (values, gradients), weights = model.features(middles[None]), count / white.n_samples
        target = values @ (weights * middles) - gradients[:, 0] @ weights
        gram, penalty = blurred_gram(values, gradients, weights), np.array([model.penalty])
        theta = ridge_path(gram, target[:, None], penalty, model.features.n_free).ravel()
        slopes[axis], strengths[axis] = middles - theta @ values, theta @ target
    offsets = np.cumsum(slopes * np.diff(edges), axis=1) - slopes * edges[1:]
    offsets -= offsets[:, [reach]]
    return Densities(offsets.astype(np.float32), slopes.astype(np.float32), strengths)


def _loss(white: WhiteRows, densities: Densities, directions: Array) -> Slope:
    """One pass: minus the mean log-likelihood, and its gradient in the angles between the axes."""
    offsets, slopes, reach = densities.offsets, densities.slopes, densities.slopes.shape[1] // 2

    def sums(z: Array) -> tuple[float, Array]:
        z = z.astype(np.float32, copy=False)
        own = cells(z, reach)
        offset = float(offsets.take(own).sum(axis=1).sum(dtype=float))
        return offset, (z @ slopes.take(own).T).astype(float)

    offset, moments = white.total(directions, sums)
    offset, moments = offset / white.n_samples, moments / white.n_samples
    curvature = np.maximum(densities.strengths, LEAST_CURVATURE)
    return Slope(
        offset + np.trace(moments),
        (moments - moments.T) / 2,
        np.add.outer(curvature, curvature) / 2,
    )
