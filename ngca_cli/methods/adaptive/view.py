"""The picture of a table that is non-Gaussian in many directions: the one of least contrast."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.binning import asinh
from ngca_cli.core.neighbours import neighbours
from ngca_cli.core.subspace import complement, descending_eigh
from ngca_cli.core.whitening import sphere
from ngca_cli.engine.runtime import Runtime
from ngca_cli.methods.adaptive.contrast import Pairs, best_directions

SOFTNESS = 2.0  # standard deviations, beyond which a value counts by its logarithm
BULK_RADIUS = 2.0  # times the median distance from the middle
TAMING_ROUNDS = 4
FINEST = 1e-3  # standard deviations; rows may coincide in a picture
ENTROPY_NEIGHBOURS = 10
BLOCK_COLUMNS = 512
NEGLIGIBLE = 1e-12  # of the largest variance


@dataclass(frozen=True)
class Cloud:
    """The rows that a view is fitted to."""

    columns: Array  # (n, d): the varying columns, in any units
    y: Array  # (n, rank): the same rows, as the whole table was whitened

    def standardised(self) -> Iterator[Array]:
        """The columns, a block at a time, since a copy of a wide table is large."""
        for start in range(0, self.columns.shape[1], BLOCK_COLUMNS):
            block = self.columns[:, start : start + BLOCK_COLUMNS]
            block = block - block.mean(axis=0)
            yield block / np.maximum(np.sqrt(np.mean(block**2, axis=0)), 1e-300)

    def tamed(self) -> "Cloud":
        """With far rows drawn in to the edge of the bulk, so that tails have no say."""
        inner = np.argsort(_radii(self.y - self.y.mean(axis=0)))[: -(-len(self.y) // 2)]
        columns, y = (x - x[inner].mean(axis=0) for x in (self.columns, self.y))
        kept = np.ones((len(y), 1))
        for _ in range(TAMING_ROUNDS):  # the far rows inflate the covariance that measures them
            radii = _radii(kept * y)[:, None] + NEGLIGIBLE
            kept *= np.minimum(BULK_RADIUS * np.median(radii) / radii, 1)
        return Cloud(kept * columns, kept * y)


def directions(cloud: Cloud, size: int, runtime: Runtime) -> Iterator[Array]:
    """Directions in y, one by one: the picture's two, and then each that adds the most.

    They are sought among the `size` leading principal components of the standardised columns.
    """
    centred = cloud.y - cloud.y.mean(axis=0)
    frame = _principal_axes(centred)[1]
    white = centred @ frame
    loadings = [block.T @ white / len(white) for block in cloud.standardised()]
    variances, axes = descending_eigh(np.sum([own.T @ own for own in loadings], axis=0))
    axes = axes[:, :size]
    beyond = complement(frame).T  # --dim may ask for more than these rows span
    if not axes.size:
        return iter(beyond)
    # Neighbours are found on softened values, so that a few large ones do not decide.
    blocks = zip(cloud.standardised(), loadings, strict=True)
    softened: Array = np.sum([asinh(x / SOFTNESS) @ (own @ axes) for x, own in blocks], axis=0)
    softened = (softened - softened.mean(axis=0)) / np.sqrt(variances[:size].clip(NEGLIGIBLE))
    # What is left for later holds no column, so a wide table's copy can be freed.
    return chain((frame @ axes @ own for own in _in_order(white @ axes, softened, runtime)), beyond)


def _in_order(y: Array, softened: Array, runtime: Runtime) -> Iterator[Array]:
    """Orthonormal directions in the whitened y (n, m)."""
    (deviations, to_white), shown = _principal_axes(softened), min(y.shape[1], 2)

    def picture(metric: tuple[Array, Array]) -> tuple[float, Pairs, Array]:
        pairs = Pairs.of(*metric)
        plane = best_directions(y, pairs, shown, np.empty((y.shape[1], 0)))
        return entropy(y @ plane), pairs, plane

    # Standardised distances pass over noise of little variance, and whitened ones see groups
    # that lie in it. Contrasts from different neighbours do not compare, and entropies do.
    pictures = runtime.map(picture, [(softened @ to_white, deviations), (y, np.ones(1))])
    _, pairs, plane = min(pictures, key=lambda candidate: candidate[0])
    first = best_directions(y @ plane, pairs, 1, np.empty((shown, 0)))
    found = plane @ np.hstack([first, complement(first)])
    yield from found.T
    while found.shape[1] < y.shape[1]:
        found = np.hstack([found, best_directions(y, pairs, 1, found)])
        yield found[:, -1]


def _principal_axes(centred: Array) -> tuple[Array, Array]:
    """The deviations of the principal components, and the matrix that gives them whitened."""
    deviations, axes = sphere(centred.T @ centred / len(centred))
    kept = deviations**2 > NEGLIGIBLE * deviations[0] ** 2 + 1e-299
    return deviations[kept], axes[:, kept] / deviations[kept]


def _radii(centred: Array) -> Array:
    """Each row's Mahalanobis distance."""
    return np.linalg.norm(centred @ _principal_axes(centred)[1], axis=1)


def entropy(z: Array) -> float:
    """Of a whitened picture (n, k), up to constants (Kozachenko and Leonenko 1987)."""
    reach = neighbours(z.astype(np.float32), min(ENTROPY_NEIGHBOURS, len(z) - 1))[1][:, -1]
    return float(np.mean(np.log(reach + FINEST)))
