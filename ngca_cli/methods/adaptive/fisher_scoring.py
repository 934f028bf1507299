"""Fisher scoring: refit ν on the current subspace, move the subspace to where ν points, repeat."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.ridge import ridge_path
from ngca_cli.core.subspace import deflate, nearest_orthonormal
from ngca_cli.engine.rows import Rows
from ngca_cli.methods.adaptive.nu_models import NuModel, blurred_gram

SETTLED = 1e-3  # a squared step below this share of the sampling variance changes nothing
TINY = 1e-12


@dataclass(frozen=True)
class Estimate:
    """The directions B, and what one pass says about them."""

    directions: Array  # (rank, k), orthonormal
    models: list[NuModel]
    pull: Array  # ΓB = E[y νᵀ − ∇ν], each group's columns from its own ν
    gamma: Array  # (rank, rank)
    covariance: Array  # (k, k): of the directions' tilt toward any one outside axis

    @property
    def information(self) -> Array:
        """Γ within the subspace: one block per group."""
        blocks = np.zeros_like(self.covariance)
        for model in self.models:
            own = model.components
            blocks[np.ix_(own, own)] = self.directions[:, own].T @ self.pull[:, own]
        return blocks


@dataclass(frozen=True)
class Convergence:
    estimate: Estimate
    directions: Array  # one step beyond the estimate's
    steps: int
    last_step: float  # squared, as a share of the sampling variance


def estimate(rows: Rows, directions: Array, models: list[NuModel]) -> Estimate:
    """One pass: G = E[φφᵀ], H = E[φyᵀ − ∇φ], Θ = (G + λI)⁻¹H and Γ = ΘᵀH for each group."""

    def sums(y: Array) -> tuple[tuple[Array, Array], ...]:
        z = directions.T @ y.T
        parts = []
        for model in models:
            values, gradients = model.features(z[model.components])
            slope = gradients.sum(axis=2) @ directions[:, model.components].T
            parts.append((blurred_gram(values, gradients), values @ y - slope))
        return tuple(parts)

    n, (rank, dim) = rows.n_samples, directions.shape
    pull, gamma, covariance = np.zeros((rank, dim)), np.zeros((rank, rank)), np.zeros((dim, dim))
    for model, (gram, target) in zip(models, rows.total(sums), strict=True):
        own, axes = model.components, directions[:, model.components]
        penalty, free = np.array([model.penalty]), model.features.n_free
        (theta,) = ridge_path(gram / n, target / n, penalty, free)
        own_gamma = theta.T @ target / n + TINY * axes @ axes.T
        gamma += own_gamma
        pull[:, own] = own_gamma @ axes
        # The sandwich form holds even where the penalty has shrunk ν.
        weights = theta @ axes @ np.linalg.inv(axes.T @ pull[:, own])
        covariance[np.ix_(own, own)] = weights.T @ gram @ weights / n**2
    return Estimate(directions, models, pull, gamma, covariance + TINY / n * np.eye(dim))


def converge(
    rows: Rows, directions: Array, models: list[NuModel], steps: int, allowed: Array | None = None
) -> Convergence:
    """Step until the move is small beside the sampling error. `allowed` spans where B may lie."""

    def settle(matrix: Array) -> Array:
        if allowed is None:
            return nearest_orthonormal(matrix)
        return allowed @ nearest_orthonormal(allowed.T @ matrix)

    directions = settle(directions)
    previous, length, step = np.zeros_like(directions), 1.0, 0
    while True:
        step += 1
        current = estimate(rows, directions, models)
        # The polar factor of ΓB also turns the groups within the subspace toward independence.
        move = settle(current.pull) - directions
        reversed_course = np.vdot(move, previous) < -0.5 * np.vdot(previous, previous)
        length = length / 2 if reversed_course else min(1.0, 1.25 * length)
        tilt = deflate(move, directions)
        outside = max(len(directions) - directions.shape[1], 1)
        size = float(np.sum(tilt**2 / np.diag(current.covariance)) / outside)
        directions, previous = settle(directions + length * move), move
        if step == steps or (step > 1 and size < SETTLED):
            return Convergence(current, directions, step, size)
