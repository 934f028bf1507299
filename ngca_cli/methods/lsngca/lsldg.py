"""Least-squares log-density gradients: g_j(y) = Σ_i θ_ij ψ_ij(y) estimates ∂_j log p(y).

ψ_ij(y) = (c_i − y)_j · K_i(y). The paper's text has a further factor 1/σ², which changes only the
scale of λ; the code of its group leaves that out, and the λ grid suits this form.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.kernels import gaussian, squared_distances
from ngca_cli.core.ridge import fold_slices, training_means, tridiagonal_ridge_path
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.engine.runtime import Runtime

GRAM_CELLS = 1 << 21  # of G matrices that one task holds


@dataclass(frozen=True)
class Design:
    """The centres, and each coordinate's σ and λ."""

    centers: Array
    sigmas: Array
    penalties: Array


def coordinate_groups(rank: int, cells_each: int) -> list[Indices]:
    size = max(GRAM_CELLS // cells_each, 1)
    return np.split(np.arange(rank), range(size, rank, size))


def normal_sums(
    y: Array, centers: Array, sigmas: Array, coordinates: Indices
) -> tuple[Array, Array]:
    """Σ ψ_j ψ_jᵀ and Σ ∂_j ψ_j over the rows, for the coordinates j with the given widths."""
    distances = squared_distances(centers, y)
    grams = np.empty((len(coordinates), len(centers), len(centers)))
    slopes = np.empty((len(coordinates), len(centers)))
    psi = np.empty_like(distances)
    for sigma in np.unique(sigmas):
        kernel, places = gaussian(distances, sigma), np.flatnonzero(sigmas == sigma)
        group_y, group_centers = y.T[coordinates[places]], centers.T[coordinates[places]]
        mass = kernel.sum(axis=1)
        spread = (
            group_centers * (group_centers * mass - 2 * group_y @ kernel.T) + group_y**2 @ kernel.T
        )
        slopes[places] = spread / sigma**2 - mass
        for place, center, values in zip(places, group_centers, group_y, strict=True):
            np.subtract(center[:, None], values, out=psi)
            psi *= kernel
            np.matmul(psi, psi.T, out=grams[place])
    return grams, slopes


def cross_validate(y: Array, centers: Array, settings: Settings, runtime: Runtime) -> Array:
    """The held-out mean of g_j² + 2 ∂_j g_j, shaped (coordinate, σ, λ). `y` is shuffled."""
    folds, penalties, size = fold_slices(len(y), settings.folds), settings.lambdas, len(centers)
    counts = np.array([fold.stop - fold.start for fold in folds])
    groups = coordinate_groups(y.shape[1], settings.folds * size**2)

    def losses(task: tuple[float, Indices]) -> Array:
        sigma, group = task
        widths = np.full(len(group), sigma)
        grams = np.empty((len(folds), len(group), size, size))
        slopes = np.empty((len(folds), len(group), size))
        for index, fold in enumerate(folds):
            rows = LocalRows.of_sample(y[fold], Runtime())
            grams[index], slopes[index] = rows.total(
                lambda block: normal_sums(block, centers, widths, group)
            )
        result = np.empty((len(group), len(penalties)))
        for place in range(len(group)):
            gram, slope = grams[:, place], slopes[:, place]
            theta = -tridiagonal_ridge_path(
                training_means(gram, counts), training_means(slope, counts), np.array(penalties)
            )
            held_out = np.sum(theta * (theta @ gram + 2 * slope[:, None]), axis=2)
            result[place] = np.mean(held_out / counts[:, None], axis=0)
        runtime.progress.advance(len(group) / y.shape[1])
        return result

    parts = np.vstack(list(runtime.map(losses, list(product(settings.sigmas, groups)))))
    return parts.reshape(len(settings.sigmas), y.shape[1], -1).swapaxes(0, 1)


def fit_coefficients(rows: Rows, design: Design) -> Array:
    """θ_j = −(G_j + λ_j I)⁻¹ h_j, as the columns of a (centres, rank) matrix."""
    size, rank = design.centers.shape

    def solve(group: Indices) -> Array:
        grams, slopes = rows.total(
            lambda y: normal_sums(y, design.centers, design.sigmas[group], group)
        )
        grams += rows.n_samples * design.penalties[group, None, None] * np.eye(size)
        return -np.linalg.solve(grams, slopes[..., None])[..., 0]

    return np.vstack([solve(group) for group in coordinate_groups(rank, size**2)]).T


def gradient(y: Array, design: Design, theta: Array) -> Array:
    """g(y), a row for each row of y."""
    distances, result = squared_distances(y, design.centers), np.empty_like(y)
    for sigma in np.unique(design.sigmas):
        kernel, is_this_width = gaussian(distances, sigma), design.sigmas == sigma
        pull = kernel @ (theta * design.centers)[:, is_this_width]
        result[:, is_this_width] = pull - y[:, is_this_width] * (kernel @ theta[:, is_this_width])
    return result
