"""Fisher scoring: refit ν on the current subspace, move the subspace to where ν points, repeat."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.ridge import ridge_path
from ngca_cli.core.subspace import deflate, nearest_orthonormal
from ngca_cli.methods.adaptive.binning import Spreading, grid, reach_for
from ngca_cli.methods.adaptive.nu_models import NuModel, blurred_gram
from ngca_cli.methods.search.white_rows import WhiteRows

SETTLED = 1e-3  # a squared step below this share of the sampling variance changes nothing
# Under the model a step is exact but for noise, which changes as the rows shift along the steep
# parts of ν. So the next step's size is about this one's squared angle, times E‖∇ν‖²/E‖ν‖².
ROUGHNESS = 30
NEEDLESS = 0.02  # a foreseen size that is not worth a pass over a long table
NEEDLESS_IF_EXACT = 0.2  # on the simulated signals, stopping there adds at most 6% to the error
TINY = 1e-12

Sums = tuple[Array, Array]  # n·G and n·H


@dataclass(frozen=True)
class Estimate:
    """The directions B, and what one pass says about them."""

    directions: Array  # (rank, k), orthonormal
    models: list[NuModel]
    pull: Array  # ΓB = E[y νᵀ − ∇ν], each group's columns from its own ν
    factors: tuple[Array, Array]  # Θ and H of all the groups, stacked
    covariance: Array  # (k, k): of the directions' tilt toward any one outside axis

    @property
    def information(self) -> Array:
        """Γ within the subspace: one block per group."""
        blocks = np.zeros_like(self.covariance)
        for model in self.models:
            members = model.components
            blocks[np.ix_(members, members)] = self.directions[:, members].T @ self.pull[:, members]
        return blocks

    @property
    def outside_spectrum(self) -> Array:
        """The eigenvalues of Γ outside the subspace, where its rank is that of Θ at most."""
        rank, dim = self.directions.shape
        theta, target = (deflate(factor.T, self.directions) for factor in self.factors)
        frame = np.linalg.qr(theta)[0]
        values = np.linalg.eigvalsh((frame.T @ theta) @ (target.T @ frame))[::-1].clip(0)
        return np.pad(values, (0, rank))[: rank - dim]


@dataclass(frozen=True)
class Convergence:
    estimate: Estimate
    directions: Array  # one step beyond the estimate's
    steps: int
    last_step: float  # squared, as a share of the sampling variance


def _line_sums(white: WhiteRows, directions: Array, models: list[NuModel]) -> list[Sums]:
    """n·G and n·H for models of one component each. Their rows are gathered on a grid first."""
    # No value of a white variable exceeds √n.
    reach = reach_for(np.sqrt(white.n_samples))
    axes = directions[:, [model.components[0] for model in models]]

    gathered, weights, _ = white.weighted(axes, lambda z: (Spreading(z, reach), ()))
    sums = []
    for model, axis, y, w in zip(
        models, axes.T, np.split(gathered, len(models)), np.split(weights, len(models)), strict=True
    ):
        touched = w > 0
        values, gradients = model.features(grid(reach)[None, touched])
        target = values @ y[touched] - gradients @ w[touched] * axis
        sums.append((blurred_gram(values, gradients, w[touched]), target))
    return sums


def _group_sums(white: WhiteRows, directions: Array, model: NuModel) -> Sums:
    axes = directions[:, model.components]

    def evaluate(z: Array) -> tuple[Array, tuple[Array, Array]]:
        values, gradients = model.features(z.astype(float))
        return values, (blurred_gram(values, gradients, np.ones(1)), gradients.sum(axis=2))

    weighted, _, (gram, slope) = white.weighted(axes, evaluate)
    return gram, weighted - slope @ axes.T


def estimate(white: WhiteRows, directions: Array, models: list[NuModel]) -> Estimate:
    """G = E[φφᵀ], H = E[φyᵀ − ∇φ], Θ = (G + λI)⁻¹H and Γ = ΘᵀH for each group.

    It takes one pass for all the single components, and one for each larger group.
    """
    lines = [model for model in models if len(model.components) == 1]
    line_sums = iter(_line_sums(white, directions, lines) if lines else [])
    sums = [
        next(line_sums) if len(model.components) == 1 else _group_sums(white, directions, model)
        for model in models
    ]
    n, (rank, dim) = white.n_samples, directions.shape
    pull, covariance, thetas = np.zeros((rank, dim)), np.zeros((dim, dim)), []
    for model, (gram, target) in zip(models, sums, strict=True):
        members, axes = model.components, directions[:, model.components]
        penalty, free = np.array([model.penalty]), model.features.n_free
        (theta,) = ridge_path(gram / n, target / n, penalty, free)
        thetas.append(theta)
        pull[:, members] = theta.T @ (target @ axes) / n + TINY * axes
        # The sandwich form holds even where the penalty has shrunk ν.
        weights = theta @ axes @ np.linalg.inv(axes.T @ pull[:, members])
        covariance[np.ix_(members, members)] = weights.T @ gram @ weights / n**2
    factors = np.vstack(thetas), np.vstack([target for _, target in sums]) / n
    return Estimate(directions, models, pull, factors, covariance + TINY / n * np.eye(dim))


def converge(
    white: WhiteRows,
    directions: Array,
    models: list[NuModel],
    steps: int,
    allowed: Array | None = None,
    sparing: bool = False,
    model_holds: bool = False,
) -> Convergence:
    """Step until the move is small beside the sampling error. `allowed` spans where B may lie.

    If `sparing`, it also stops where the next move is foreseen to be small. That is surer if the
    paper's `model_holds`, since a step then has no error of second order.
    """

    def settle(matrix: Array) -> Array:
        if allowed is None:
            return nearest_orthonormal(matrix)
        return allowed @ nearest_orthonormal(allowed.T @ matrix)

    directions = settle(directions)
    previous, length, step = np.zeros_like(directions), 1.0, 0
    while True:
        step += 1
        current = estimate(white, directions, models)
        # The polar factor of ΓB also turns the groups within the subspace toward independence.
        move = settle(current.pull) - directions
        reversed_course = np.vdot(move, previous) < -0.5 * np.vdot(previous, previous)
        length = length / 2 if reversed_course else min(1.0, 1.25 * length)
        tilt = deflate(move, directions)
        outside = max(len(directions) - directions.shape[1], 1)
        size = float(np.sum(tilt**2 / np.diag(current.covariance)) / outside)
        directions, previous = settle(directions + length * move), move
        foreseen = float(np.sum(move**2, axis=0).max()) * (ROUGHNESS + (0 if model_holds else size))
        if sparing and foreseen < (NEEDLESS_IF_EXACT if model_holds else NEEDLESS):
            return Convergence(current, directions, step, min(size, foreseen))
        if step == steps or (step > 1 and size < SETTLED):
            return Convergence(current, directions, step, size)
