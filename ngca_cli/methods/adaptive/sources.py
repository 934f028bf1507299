"""Full separation: the rotation of the whitened rows that makes their axes most independent.

That is the rotation of greatest likelihood when each axis has a density of its own. Each density
is a model of ν, as for the subspace, integrated on the grid. Densities and rotation are fitted in
turn, the rotation by preconditioned L-BFGS (Ablin, Cardoso and Gramfort 2018).
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.ridge import ridge_path
from ngca_cli.core.subspace import as_start, nearest_orthonormal
from ngca_cli.methods.adaptive.binning import cells, grid, reach_for
from ngca_cli.methods.adaptive.lbfgs import Slope, minimise
from ngca_cli.methods.adaptive.nu_models import (
    NuModel,
    Tuning,
    blurred_gram,
    separate_models,
)
from ngca_cli.methods.search.white_rows import WhiteRows

EARLY_CELLS = 1 << 21  # the early steps are taken on so many
STARTING_STEPS = 20
STEPS_PER_ROUND = 6  # between refits of the densities
TRIAL_ROUNDS = 2  # on real images and recordings, the start that leads after these mostly wins
SAME_SOURCE = 0.99  # a correlation; axes that are only 8° apart climb to the same peak
SAMPLE_ROUNDS = 20
FULL_ROUNDS = 2
# Fitting a sample's own noise gains 1/2n in log-likelihood for each angle. A round that gains less
# than this share of that has settled.
SETTLED = 0.1
LEAST_VARIANCE = 1e-3  # of t or t² beside z; for two values it is 0
LEAST_CURVATURE = 0.01  # two Gaussian axes have none


class Start(Enum):
    """The two kinds of FastICA from which the likelihood may be climbed."""

    TAILS = auto()
    TAILS_AND_SKEW = auto()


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
    y: Array,
    axes: Array,
    held_out: Array,
    tuning: Tuning,
    whole: WhiteRows | None = None,
    kind: Start | None = None,
) -> tuple[Separation, Start]:
    """Separates white rows y (n, rank), and then the `whole` table if y is only a sample of it.

    The densities' models are chosen on `held_out` (m, rank), whose runs serve as folds.
    FastICA begins at `axes` (rank, rank). Unless its `kind` is given, the better kind is chosen.
    """
    rank, progress = y.shape[1], tuning.runtime.progress
    white = WhiteRows.as_given(y, tuning.runtime)
    n_passes = 2 * STARTING_STEPS + 3 * rank + SAMPLE_ROUNDS * STEPS_PER_ROUND / 2
    progress.start("Separating", n_passes)
    start = _fastica_by_tails(white, as_start(axes))
    if kind is None:
        kind, start = _better_start(white, start, held_out, tuning)
    elif kind == Start.TAILS_AND_SKEW:
        start = _fastica_by_tails_and_skew(white, start)
    # The models are chosen before any ascent, which would have fitted their held-out rows too.
    models = separate_models((held_out @ start).T, tuning.rough())
    result = _ascend(white, start, models, SAMPLE_ROUNDS)
    if whole:
        progress.start(
            f"Separating all {whole.n_samples:,} rows", FULL_ROUNDS * (STEPS_PER_ROUND + 2)
        )
        result = _ascend(whole, result.directions, models, FULL_ROUNDS)
    order = np.argsort(-result.strengths, kind="stable")
    return Separation(result.directions[:, order], result.strengths[order], result.converged), kind


def _better_start(
    white: WhiteRows, by_tails: Array, held_out: Array, tuning: Tuning
) -> tuple[Start, Array]:
    """One of the two kinds of FastICA and its result, since the likelihood has many peaks.

    Seeing skew finds sources that tails alone do not, but can lead to a poorer peak. So where the
    two results differ, each gets a short trial.
    """
    by_skew = _fastica_by_tails_and_skew(white, by_tails)
    if np.abs(np.vecdot(by_tails.T, by_skew.T)).min() > SAME_SOURCE:
        return Start.TAILS, by_tails

    def trial(start: Array) -> float:
        models = separate_models((held_out @ start).T, tuning.roughest())
        return _entropy(white, _ascend(white, start, models, TRIAL_ROUNDS).directions)

    if trial(by_tails) <= trial(by_skew):
        return Start.TAILS, by_tails
    return Start.TAILS_AND_SKEW, by_skew


def _fastica_by_tails(white: WhiteRows, directions: Array) -> Array:
    """Symmetric FastICA with tanh (Hyvärinen 1999), which needs no densities to begin with."""

    def squashed(z: Array) -> tuple[Array, Array]:
        np.tanh(z, out=z)
        return z, np.vecdot(z, z).astype(float)

    for _ in range(STARTING_STEPS):
        pull, _, squares = white.weighted(directions, squashed)
        directions = nearest_orthonormal(pull.T - directions * (white.n_samples - squares))
    return directions


def _fastica_by_tails_and_skew(white: WhiteRows, directions: Array) -> Array:
    """FastICA in which each axis's ν is a·t + b·t², with t = tanh z. Alone, t is blind to skew."""
    rank, n = len(directions), white.n_samples

    def powers(z: Array) -> tuple[Array, Array]:
        t = np.tanh(z)
        square = t * t
        sums = np.array([np.vecdot(square, t), np.vecdot(square, square)], float)
        return np.vstack([t, square]), sums

    for _ in range(STARTING_STEPS):
        pulls, masses, (cubes, fourths) = white.weighted(directions, powers)
        means, pulls = masses.reshape(2, rank) / n, pulls.reshape(2, rank, -1) / n
        slopes = np.array([1 - means[1], 2 * (means[0] - cubes / n)])
        linear = np.einsum("fki,ik->fk", pulls, directions)
        variances = np.array([means[1], fourths / n]) - means**2 - linear**2
        weights = (linear - slopes) / np.maximum(variances, LEAST_VARIANCE)
        # Scaled alike, a nearly Gaussian axis has as much say as a strong one, and turns freely.
        weights /= np.maximum(np.linalg.norm(weights, axis=0), 1e-300)
        pull = np.einsum("fk,fki->ik", weights, pulls) - directions * np.sum(
            weights * slopes, axis=0
        )
        directions = nearest_orthonormal(pull)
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


def _histograms(white: WhiteRows, directions: Array) -> tuple[Indices, Array]:
    """One pass: each axis's counts (rank, cells), and the cells' edges."""
    rank, reach = len(directions), reach_for(np.sqrt(white.n_samples))
    counts = white.total(
        directions, lambda z: np.bincount(cells(z, reach).ravel(), None, rank * 2 * reach)
    )
    return counts.reshape(rank, -1), grid(reach)


def _entropy(white: WhiteRows, directions: Array) -> float:
    """One pass: the sum of the axes' entropies. The likelier of two rotations has the lower."""
    counts, edges = _histograms(white, directions)
    shares = counts / white.n_samples
    return -float(np.sum(shares * np.log(np.maximum(shares, 1e-300) / np.diff(edges))))


def _densities(white: WhiteRows, directions: Array, models: list[NuModel]) -> Densities:
    """One pass: each axis's ν by least squares on its histogram, and log p by integrating that."""
    counts, edges = _histograms(white, directions)
    (rank, size), middles = counts.shape, (edges[1:] + edges[:-1]) / 2
    slopes, strengths = np.empty((rank, size)), np.empty(rank)
    for axis, (model, count) in enumerate(zip(models, counts, strict=True)):
        (values, gradients), weights = model.features(middles[None]), count / white.n_samples
        target = values @ (weights * middles) - gradients[:, 0] @ weights
        gram, penalty = blurred_gram(values, gradients, weights), np.array([model.penalty])
        theta = ridge_path(gram, target[:, None], penalty, model.features.n_free).ravel()
        slopes[axis], strengths[axis] = middles - theta @ values, theta @ target
    offsets = np.cumsum(slopes * np.diff(edges), axis=1) - slopes * edges[1:]
    offsets -= offsets[:, [size // 2]]
    return Densities(offsets.astype(np.float32), slopes.astype(np.float32), strengths)


def _loss(white: WhiteRows, densities: Densities, directions: Array) -> Slope:
    """One pass: minus the mean log-likelihood, and its gradient in the angles between the axes."""
    offsets, slopes, reach = densities.offsets, densities.slopes, densities.slopes.shape[1] // 2

    def sums(z: Array) -> tuple[float, Array]:
        z = z.astype(np.float32, copy=False)
        places = cells(z, reach)
        offset = float(offsets.take(places).sum(axis=1).sum(dtype=float))
        return offset, (z @ slopes.take(places).T).astype(float)

    offset, moments = white.total(directions, sums)
    offset, moments = offset / white.n_samples, moments / white.n_samples
    curvature = np.maximum(densities.strengths, LEAST_CURVATURE)
    return Slope(
        offset + np.trace(moments),
        (moments - moments.T) / 2,
        np.add.outer(curvature, curvature) / 2,
    )
