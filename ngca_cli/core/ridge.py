"""Ridge solutions for a whole grid of penalties, and the folds that choose among them."""

from itertools import pairwise

import numpy as np

from ngca_cli.core.arrays import Array


def fold_slices(n_samples: int, folds: int) -> list[slice]:
    """Consecutive folds. The rows must already be in random order."""
    edges = np.arange(folds + 1) * n_samples // folds
    return [slice(start, stop) for start, stop in pairwise(edges)]


def training_means(fold_sums: Array, fold_sizes: Array) -> Array:
    """For each fold along axis 0, the mean over the rows of all the other folds."""
    means = fold_sums.sum(axis=0) - fold_sums
    means /= (fold_sizes.sum() - fold_sizes).reshape(-1, *[1] * (fold_sums.ndim - 1))
    return means


def ridge_path(gram: Array, target: Array, penalties: Array, free: int = 0) -> Array:
    """(G + λI)⁻¹ H for each λ, from one eigendecomposition.

    `gram` is (..., p, p) and `target` (..., p, m); the result is (λ, ..., p, m). The first `free`
    coefficients are not penalised.
    """
    if free:
        head = np.linalg.pinv(gram[..., :free, :free], hermitian=True)
        coupling = head @ gram[..., :free, free:]
        schur = gram[..., free:, free:] - gram[..., free:, :free] @ coupling
        reduced = target[..., free:, :] - coupling.mT @ target[..., :free, :]
        tail = ridge_path(schur, reduced, penalties)
        return np.concatenate([head @ target[..., :free, :] - coupling @ tail, tail], axis=-2)
    values, vectors = np.linalg.eigh(gram)
    shifted = np.add.outer(penalties, np.maximum(values, 0))
    return vectors @ ((vectors.mT @ target) / shifted[..., None])


def tridiagonal_ridge_path(grams: Array, targets: Array, penalties: Array) -> Array:
    """`ridge_path` for (count, p, p) matrices with one target each; the result is (count, λ, p).

    Reducing [[0, hᵀ], [h, G]] to tridiagonal form gives QᵀGQ = T and Qᵀh ∝ e₁, for a fifth of the
    cost of an eigendecomposition. Each λ then takes O(p).
    """
    from scipy.linalg import lapack

    count, size = targets.shape
    shape = (count, len(penalties), size)
    diagonal, beside, right = np.empty(shape), np.zeros(shape), np.zeros(shape)
    bordered = np.zeros((size + 1, size + 1), order="F")
    reflections = []
    for index in range(count):
        bordered[1:, 0], bordered[1:, 1:] = targets[index], grams[index].T
        packed, main, off, tau, _ = lapack.dsytrd(bordered, lower=1, lwork=8 * size + 8)
        diagonal[index], beside[index, :, :-1], right[index, :, 0] = main[1:], off[1:], off[0]
        reflections.append((packed[1:, :-1], tau))

    # All the systems, end to end, are one tridiagonal system.
    diagonal += penalties[:, None]
    band = beside.ravel()[: max(beside.size - 1, 1)]
    solutions = lapack.dgtsv(band, diagonal.ravel(), band, right.ravel())[3].reshape(shape)
    for solution, (vectors, tau) in zip(solutions, reflections, strict=True):
        solution[:] = lapack.dormqr("L", "N", vectors, tau, solution.T, len(penalties))[0].T
    return solutions
