"""Locality preserving projections (He and Niyogi, 2004), with locally scaled weights."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ngca_cli.core.arrays import Array
from ngca_cli.core.whitening import inverse_square_root
from ngca_cli.engine.runtime import Runtime
from ngca_cli.methods.baselines import sample_notes
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit

SAMPLE_ROWS = 20_000
NEIGHBOURS = 7
QUERY_ROWS = 500


def fit(problem: Problem) -> Fit:
    """Solve XᵀLX a = η XᵀDX a for the smallest η. Whitening X changes only the conditioning."""
    x = problem.samples.random(SAMPLE_ROWS).rows
    scales, y = problem.scales(problem.settings.standardize), problem.whitening(x)
    weights = neighbour_weights((x - problem.moments.mean) * scales, problem.runtime)
    degree = y.T @ (weights.sum(axis=1)[:, None] * y)
    root = inverse_square_root(degree)
    eigenvalues, vectors = np.linalg.eigh(root @ (degree - y.T @ (weights @ y)) @ root)
    basis = problem.whitening.pull_back(root @ vectors[:, : problem.dim])
    basis /= np.linalg.norm(basis[scales > 0] / scales[scales > 0, None], axis=0)
    notes = sample_notes(problem.settings.method, len(x), problem.rows.n_samples)
    return Fit(basis, eigenvalues, notes=notes)


def neighbour_weights(x: Array, runtime: Runtime) -> sparse.csr_array:
    """exp(−‖x_i − x_j‖² / t_i t_j) where either row is among the other's nearest neighbours."""
    n, count, tree = len(x), min(NEIGHBOURS, len(x) - 1), KDTree(x)

    def query(part: Array) -> tuple[Array, Array]:
        runtime.progress.advance(len(part))
        return tree.query(part, count + 1)

    runtime.progress.start("Finding neighbours", n)
    answers = runtime.map(query, np.split(x, range(QUERY_ROWS, n, QUERY_ROWS)))
    distances, neighbours = map(np.vstack, zip(*answers, strict=True))
    # Among duplicates a row need not come first, or at all, in its own list.
    others = np.argsort(neighbours == np.arange(n)[:, None], axis=1, kind="stable")[:, :count]
    distances, neighbours = (np.take_along_axis(a, others, 1) for a in (distances, neighbours))

    scale = np.maximum(distances[:, -1], 1e-12 * x.std(axis=0).max())
    affinity = np.exp(-(distances / scale[:, None]) * (distances / scale[neighbours]))
    graph = sparse.csr_array(
        (affinity.ravel(), neighbours.ravel(), np.arange(n + 1) * count), shape=(n, n)
    )
    return graph.maximum(graph.T)
