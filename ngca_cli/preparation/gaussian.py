"""A Gaussian model of a table's rows, and what it expects of their missing cells."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.hashing import keyed_normals
from ngca_cli.core.stored import Record, Stored, require

LEAST_VARIANCE = 1e-10  # keeps the solves regular where a column is a sum of others
WELL_CONDITIONED = 1e-4  # above this ratio of variances, one solve keeps twelve digits
SOLVED_CELLS = 1 << 20


@dataclass(frozen=True)
class Gaussian:
    """A Gaussian of the standardised columns, with `variances` along the `axes` and `rest`
    elsewhere.

    With fewer axes than columns this is probabilistic PCA (Tipping and Bishop 1999).
    """

    mean: Array  # (d,)
    scale: Array  # (d,): the deviations, 0 for a constant column
    axes: Array  # (d, k), orthonormal
    variances: Array  # (k,), none below `rest`
    rest: float

    def to_dict(self) -> Record:
        return {
            "mean": self.mean,
            "scale": self.scale,
            "axes": self.axes,
            "variances": self.variances,
            "rest": self.rest,
        }

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Gaussian":
        scale, variances = stored.numbers("scale", width), stored.numbers("variances", None)
        rest = stored.value("rest", float)
        require(0 <= rest <= variances.min(initial=np.inf) and scale.min() >= 0, "filling")
        axes = stored.numbers("axes", width, len(variances))
        return cls(stored.numbers("mean", width), scale, axes, variances, rest)

    def completed(self, x: Array, keys: Indices | None = None) -> Array:
        """x (n, d) with each NaN replaced by its mean, given the row's other cells.

        With `keys` (n,), of type uint64, it is replaced by a draw that depends on its row's key.
        """
        holes = np.isnan(x)
        rows = np.flatnonzero(holes.any(axis=1))
        if not len(rows):
            return x
        holes, result = holes[rows], x.copy()
        y: Array = (x[rows] - self.mean) / np.where(self.scale > 0, self.scale, np.inf)
        # A free draw, corrected by the mean of its miss, is a conditional draw (Matheron's rule).
        free = 0 if keys is None else self._free_draws(keys[rows])
        y = free + self._conditional_means(np.where(holes, 0, y - free), holes)
        result[rows] = np.where(holes, self.mean + self.scale * y, x[rows])
        return result

    def _free_draws(self, keys: Indices) -> Array:
        noise, floor = keyed_normals(keys, len(self.mean)), np.sqrt(self.rest)
        return floor * noise + (noise @ self.axes * (np.sqrt(self.variances) - floor)) @ self.axes.T

    def _conditional_means(self, y: Array, holes: Mask) -> Array:
        """Fills y (n, d), which is 0 in its holes, so that the precision times y is 0 there.

        The precision is a multiple of I − UUᵀ. That difference loses as many digits as the
        variances span: ten where a column is constant or a sum of others. Iterative refinement
        (Higham 2002, chapter 12) wins them back, since `_times_precision` loses none.
        """
        rest = max(self.rest, LEAST_VARIANCE)
        ratios = rest / np.maximum(self.variances, rest)
        u = self.axes * np.sqrt(1 - ratios)
        y = y + _solved_in_holes(u, y @ u @ u.T, holes)
        if ratios.min(initial=1) < WELL_CONDITIONED:
            y -= _solved_in_holes(u, self._times_precision(y, ratios), holes)
        return y

    def _times_precision(self, y: Array, ratios: Array) -> Array:
        scores = y @ self.axes
        beside = y - scores @ self.axes.T
        # What rounding has left of `beside` along the axes would swamp the small ratios.
        return beside + (scores * ratios - beside @ self.axes) @ self.axes.T


def _solved_in_holes(u: Array, targets: Array, holes: Mask) -> Array:
    """(I − U_H U_Hᵀ)⁻¹ of each row's `targets` (n, d) in its holes H, and 0 elsewhere.

    Rows with equally many holes are solved together.
    """
    solved, counts, k = np.zeros(targets.shape), holes.sum(axis=1), u.shape[1]
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        n_parts = min(1 + len(alike) * count * k // SOLVED_CELLS, len(alike))
        for rows in np.array_split(alike, n_parts):
            cells = rows[:, None], np.nonzero(holes[rows])[1].reshape(-1, count)
            factors, target = u[cells[1]], targets[cells][..., None]
            if count <= k:
                solution = np.linalg.solve(np.eye(count) - factors @ factors.mT, target)
            else:  # the same through the smaller matrix, by Woodbury's identity
                solution = target + factors @ np.linalg.solve(
                    np.eye(k) - factors.mT @ factors, factors.mT @ target
                )
            solved[cells] = solution[..., 0]
    return solved
