"""The geometry of subspaces, each given by the columns of a matrix."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array


def unit_columns(matrix: Array) -> Array:
    return matrix / np.maximum(np.linalg.norm(matrix, axis=0), np.finfo(matrix.dtype).tiny)


def orthonormalise(basis: Array) -> Array:
    """Gram-Schmidt: the first j columns keep their span, and zero rows stay zero."""
    used = basis.any(axis=1)
    q, r = np.linalg.qr(basis[used])
    result = np.zeros_like(basis)
    result[used] = q * np.where(np.diag(r) < 0, -1, 1)
    return result


def nearest_orthonormal(matrix: Array) -> Array:
    """The orthonormal factor of the polar decomposition."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left @ right


def complement(directions: Array) -> Array:
    """An orthonormal basis of all that is orthogonal to `directions`."""
    return np.linalg.qr(directions, mode="complete")[0][:, directions.shape[1] :]


def deflate(vectors: Array, directions: Array) -> Array:
    """`vectors` less their parts along the orthonormal `directions`."""
    return vectors - directions @ (directions.T @ vectors)


def descending_eigh(matrix: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1]


def leading_signs(matrix: Array) -> Array:
    """The sign of each column's largest entry, or of the first if several nearly tie."""
    size = np.abs(matrix)
    leading = np.argmax(size >= (1 - 1e-6) * size.max(axis=0), axis=0)
    return np.where(matrix[leading, np.arange(matrix.shape[1])] < 0, -1.0, 1.0)


@dataclass(frozen=True)
class Comparison:
    error: float  # the paper's 𝓔
    distance: float  # the paper's 𝒟
    angles_deg: list[float]


def compare(estimate: Array, truth: Array) -> Comparison:
    """How far `estimate` is from `truth`. A dimension that has no partner counts as 90°."""
    ours, theirs = orthonormalise(estimate), orthonormalise(truth)
    small, large = sorted((ours, theirs), key=lambda basis: basis.shape[1])
    # Sines resolve small angles and cosines those near 90°.
    sines = np.linalg.svd(deflate(small, large), compute_uv=False)[::-1]
    cosines = np.linalg.svd(large.T @ small, compute_uv=False)
    angles = np.arctan2(sines, cosines)
    unmatched = large.shape[1] - small.shape[1]
    return Comparison(
        error=float(np.sum(deflate(ours, theirs) ** 2) / ours.shape[1]),
        distance=float(np.sqrt(np.sum(4 * np.sin(angles / 2) ** 2) + unmatched)),
        angles_deg=[*np.degrees(angles).tolist(), *[90.0] * unmatched],
    )


def as_start(directions: Array) -> Array:
    """The directions rounded to float32, since a climb through noise magnifies a last digit."""
    return directions.astype(np.float32).astype(float)
