"""Iterative metric adaptation for radial kernel functions (Kawanabe and others, 2007)."""

from functools import partial

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.kernels import gaussian, squared_distances
from ngca_cli.core.subspace import descending_eigh
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.methods.baselines import sample_notes
from ngca_cli.problem import Problem
from ngca_cli.problem.canonical import in_canonical_order
from ngca_cli.problem.result import Fit

SAMPLE_ROWS = 20_000
VARIANCES = [0.5, 1.0, 2.0, 4.0, 8.0, 16.0]  # σ²
ROUNDS = 8
RIDGE = 1e-6  # times G's mean eigenvalue


def fit(problem: Problem) -> Fit:
    problem = in_canonical_order(problem, problem.settings.seed)
    y, runtime = problem.sample(SAMPLE_ROWS), problem.runtime
    rows, centers = LocalRows.of_sample(y, Runtime()), y[: problem.settings.centers]
    rank = y.shape[1]
    metric = np.eye(rank)
    runtime.progress.start("Adapting the metric", ROUNDS)
    for _ in range(ROUNDS):
        metric = np.sum(list(runtime.map(partial(scatter, rows, centers, metric), VARIANCES)), 0)
        metric *= rank / np.trace(metric)
        runtime.progress.advance()
    eigenvalues, directions = descending_eigh(metric)
    basis = problem.whitening.pull_back(directions[:, : problem.dim])
    notes = sample_notes(problem.settings.method, len(y), problem.rows.n_samples)
    return Fit(basis, eigenvalues, notes=notes)


def scatter(rows: Rows, centers: Array, metric: Array, variance: float) -> Array:
    """Σ ββᵀ over the solutions of Fα = ηGα with αᵀGα = 1.

    F = BᵀB has rank d at most, so the β = Bα are the eigenvectors of the d × d matrix B G⁻¹ Bᵀ,
    with squared lengths η.
    """
    first, second = rows.total(lambda y: stein_sums(y, centers, metric, variance))
    b = first / rows.n_samples
    g = second / rows.n_samples - b.T @ b
    g += RIDGE * np.trace(g) / len(g) * np.eye(len(g))
    return b @ np.linalg.solve(g, b.T)


def stein_sums(y: Array, centers: Array, metric: Array, variance: float) -> tuple[Array, Array]:
    """The sums Σ u_j as columns, and Σ u_jᵀu_l, where u_j(y) = y K_j(y) − ∇K_j(y)."""
    values, vectors = np.linalg.eigh(metric)
    root = vectors * np.sqrt(values.clip(0))
    kernel = gaussian(squared_distances(y @ root, centers @ root), np.sqrt(variance))
    # u_j(y) = K_j(y)·(a − m_j)
    a, m = y + y @ metric / variance, centers @ metric / variance
    mixed = kernel.T @ (kernel * (np.sum(a**2, axis=1)[:, None] - 2 * a @ m.T))
    first = a.T @ kernel - m.T * kernel.sum(axis=0)
    return first, (mixed + mixed.T) / 2 + (kernel.T @ kernel) * (m @ m.T)
