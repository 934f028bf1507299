"""How odd a row is beside the fitted ones, which of its cells are at fault, and when to say so.

Three distances to stored rows see an odd row, and a fourth measure sees one bad cell or a broken
rule. All are set against rows that were held out (Bates and others 2023), since fitted rows score
too low.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.alarms.rules import MARGIN, ROWS_PER_RULE
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.stored import Record, Stored, require
from ngca_cli.core.subspace import descending_eigh, unit_columns

MOST_AXES = 100
ROWS_PER_AXIS = 3
STORED_CELLS = 1 << 20  # of the axes, in a model file
LANDMARKS = 1_000
NEAR, FAR = 5, 50  # neighbours; the far one sees a clump of outliers that vouch for each other
BLUR = 0.01  # added to each variance in a distance, so that no thin direction decides it
LEAST_VARIANCE = 1e-8  # the same for a rule, which new rows keep only to their last digits
SURE = 1e3  # deviations: the contribution of a cell in a column that was constant
CELL_SHARE = 0.005  # of ordinary rows, in which the worst cell counts for more than the distances
STEEP = 4  # how much faster that measure falls away below its alarms than the distances do
QUERY_ROWS = 256  # their distances stay in cache
# In float32, a product's last digits depend on the rows beside it. That shows where rows coincide,
# as they do in few dimensions, and there float64 costs little.
EXACT_AXES = 16
MOST_AT_FAULT = 5
AT_FAULT = 3  # deviations from what the rest of its row predicts; a nearer cell is not blamed
ODD = 3  # a score from which a row is odd, where there is no threshold
# Of a point's squared length: less is the rounding of float32, or of the stored landmarks.
ROUNDING = 1e-5
TIE = 0.01  # is added to the threshold, so that rounding flags no row that only equals it


@dataclass(frozen=True, eq=False)
class Reference:
    """The fitted rows: their standardised principal components, and some of their places."""

    offset: Array  # (d,): their mean
    scale: Array  # (d,): their deviations; for a constant column, minus what it may vary by
    axes: Array  # (d, m)
    variances: Array  # (m + 1,): the last is that of each direction outside the axes
    landmarks: Array  # (any, m)
    freedoms: Array  # (d,): how many rows stand behind each column's deviation

    @classmethod
    def of(cls, x: Array, tolerance: Array) -> "Reference":
        """x (n, d) is in random order. A column that keeps within `tolerance` (d,) is constant."""
        (n, d), offset, deviations = x.shape, x.mean(axis=0), x.std(axis=0)
        varies = deviations > tolerance
        x = (x - offset) / np.where(varies, deviations, np.inf)
        width = max(int(varies.sum()), 1)
        count = max(min(MOST_AXES, n // ROWS_PER_AXIS, width, STORED_CELLS // d), 1)
        values, axes = descending_eigh(x.T @ x / n if d <= n else x @ x.T / n)
        axes = axes[:, :count] if d <= n else unit_columns(x.T @ axes[:, :count])
        axes = axes * (values[:count] > LEAST_VARIANCE**1.5)  # else they are any directions at all
        outside = max(width - np.count_nonzero(axes.any(axis=0)), 1)
        variances = np.r_[values[:count], values[count:].sum() / outside].clip(0)
        scale = np.where(varies, deviations, -tolerance)
        reference = cls(
            offset, scale, axes, variances, np.round(x[:LANDMARKS] @ axes, 3), np.ones(d)
        )
        peaked = _kurtosis(x)
        freedoms = n / np.maximum(peaked, _kurtosis(reference._misses(x, x @ axes)))
        # The more columns are constant, or nearly, the less it means that one of them moves.
        freedoms[~varies] = n / ROWS_PER_RULE / max(np.sum(~varies | (peaked > n / 3)), 1)
        return replace(reference, freedoms=freedoms)

    def to_dict(self) -> Record:
        return {
            "offset": self.offset,
            "scale": self.scale,
            "axes": self.axes,
            "variances": self.variances,
            "landmarks": self.landmarks,
            "freedoms": self.freedoms,
        }

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Reference":
        axes, freedoms = stored.numbers("axes", width, None), stored.numbers("freedoms", width)
        count = axes.shape[1]
        variances = stored.numbers("variances", count + 1)
        landmarks = stored.numbers("landmarks", None, count)
        require(count and variances.min() >= 0 and freedoms.min() > 0, "watch")
        require(len(landmarks) > 1, "landmarks")
        offset, scale = stored.numbers("offset", width), stored.numbers("scale", width)
        return cls(offset, scale, axes, variances, landmarks, freedoms)

    def measures(self, x: Array) -> Array:
        """(n, 4): the logarithms of the three distances, and of the worst cell's contribution."""
        standard, z = self._placed(x)
        outside = np.maximum(np.vecdot(standard, standard) - np.vecdot(z, z), 0)
        spread = np.sqrt(self.variances + BLUR)
        white = _nearest(
            z / spread[:-1], self.landmarks / spread[:-1], NEAR, outside / spread[-1] ** 2
        )
        plain = _nearest(z, self.landmarks, FAR, outside)
        # Student's t, as a normal deviate (Wallace 1959): few rows make a weak witness.
        squares = self.freedoms * np.log1p(self._contributions(x, standard, z) ** 2 / self.freedoms)
        distances = white.mean(axis=1), plain[:, :NEAR].mean(axis=1), plain[:, -1]
        return np.log(np.column_stack([*distances, np.sqrt(squares.max(axis=1))]) + BLUR)

    def contributions(self, x: Array) -> Array:
        """(n, d): how far each cell is from what the rest of its row predicts, in deviations."""
        return self._contributions(x, *self._placed(x))

    def mended(self, x: Array, columns: Indices) -> Array:
        """x (n, d), with each row's cells in `columns` (n, k) as the rest of it predicts them."""
        rows, (standard, z), x = np.arange(len(x))[:, None], self._placed(x), x.copy()
        precisions, axes, diagonal = self._precisions(), self.axes[columns], self._diagonal()
        blocks = (axes * (precisions[:-1] - precisions[-1])) @ axes.mT  # of Σ⁻¹
        np.einsum("nii->ni", blocks)[:] = diagonal[columns]
        pulls = (self._misses(standard, z) * np.sqrt(diagonal))[rows, columns]
        standard = standard[rows, columns] - np.vecdot(np.linalg.pinv(blocks), pulls[:, None])
        # A constant column has no scale, and so goes back to its value.
        x[rows, columns] = self.offset[columns] + standard * self.scale[columns].clip(0)
        return x

    def radii(self, x: Array) -> Array:
        """(n,): Mahalanobis distances from the mean."""
        standard, z = self._placed(x)
        outside = np.maximum(np.vecdot(standard, standard) - np.vecdot(z, z), 0)
        return np.sqrt(np.c_[z * z, outside] @ self._precisions())

    def _placed(self, x: Array) -> tuple[Array, Array]:
        standard = (x - self.offset) / np.where(self.scale > 0, self.scale, np.inf)
        return standard, standard @ self.axes

    def _contributions(self, x: Array, standard: Array, z: Array) -> Array:
        contributions, constant = np.abs(self._misses(standard, z)).clip(max=1e100), self.scale <= 0
        moved = np.abs(x[:, constant] - self.offset[constant]) > -MARGIN * self.scale[constant]
        contributions[:, constant] = SURE * moved
        return contributions

    def _misses(self, standard: Array, z: Array) -> Array:
        """(Σ⁻¹x)ⱼ / √Σ⁻¹ⱼⱼ (Alcala and Qin 2009)."""
        precisions = self._precisions()
        within, rest = precisions[:-1] - precisions[-1], precisions[-1]
        return (rest * standard + (z * within) @ self.axes.T) / np.sqrt(self._diagonal())

    def _precisions(self) -> Array:
        return 1 / (self.variances + LEAST_VARIANCE)

    def _diagonal(self) -> Array:
        """(d,): that of Σ⁻¹."""
        precisions = self._precisions()
        return np.maximum(precisions[-1] + self.axes**2 @ (precisions[:-1] - precisions[-1]), 1e-3)


def _kurtosis(centred: Array) -> Array:
    squares = centred**2
    return (np.mean(squares**2, axis=0) / np.maximum(squares.mean(axis=0) ** 2, 1e-100)).clip(1)


def _nearest(points: Array, landmarks: Array, count: int, added: Array) -> Array:
    """(n, count): the least distances, rising, with `added` (n,) to each square.

    A fitted row may be a landmark itself, so the very nearest never counts.
    """
    count = min(count, len(landmarks) - 1)
    dtype = np.float64 if points.shape[1] <= EXACT_AXES else np.float32
    right = np.c_[-2 * landmarks, np.vecdot(landmarks, landmarks)].T.astype(dtype)
    left = np.c_[points.clip(-1e15, 1e15), np.ones(len(points))].astype(dtype)
    least = np.empty((len(points), count + 1))
    for start in range(0, len(points), QUERY_ROWS):
        squares = (left[start : start + QUERY_ROWS] @ right).astype(np.float32, copy=False)
        squares.partition(count)
        least[start : start + QUERY_ROWS] = np.sort(squares[:, : count + 1])
    lengths = np.vecdot(points, points)[:, None]
    squares = (least[:, 1:] + lengths).clip(0) + added[:, None]
    return np.sqrt(np.where(squares > ROUNDING * (1 + lengths), squares, 0))


@dataclass(frozen=True, eq=False)
class Detector:
    reference: Reference
    usual: Array  # (4,) of the measures
    spreads: Array  # (4,)
    n_held_out: int
    rate: float | None = None  # of false alarms
    threshold: float | None = None

    @classmethod
    def of(
        cls,
        x: Array,
        as_new: Array,
        folds: Sequence[Indices],
        tolerance: Array,
        apply: Callable[..., Iterable[Array]] = map,
    ) -> tuple["Detector", Array]:
        """A detector with no threshold, and the scores that the rows had while they were held out.

        x (n, d) is in random order, and `folds` part its rows, which are scored `as_new`.
        """

        def held_out(fold: Indices) -> Array:
            return Reference.of(np.delete(x, fold, axis=0), tolerance).measures(as_new[fold])

        measures = np.vstack([*apply(held_out, folds)])
        usual, spreads = np.median(measures, axis=0), measures.std(axis=0).clip(0.01)
        # The cell's measure is put where it has its own share of the alarms, and none of the bulk.
        distances = np.max((measures - usual)[:, :3] / spreads[:3], axis=1)
        top, worst = (np.quantile(values, 1 - CELL_SHARE) for values in (distances, measures[:, 3]))
        spreads[3] = max((worst - usual[3]) / max(STEEP * top, 1), 0.01)
        usual[3] = worst - top * spreads[3]
        detector = cls(Reference.of(x, tolerance), usual, spreads, len(measures))
        return detector, detector._combined(measures)

    def with_threshold(self, held_out: Array, rate: float, is_series: bool = False) -> "Detector":
        """A threshold that at most this share of new rows pass, from the held-out scores (n,).

        A series' later rows stray further than its held-out ones, so it allows a standard error
        fewer alarms.
        """
        expected = rate * (len(held_out) + 1)
        allowed = max(int(expected - np.sqrt(expected) if is_series else expected), 1)
        return replace(self, rate=rate, threshold=float(np.sort(held_out)[-allowed]) + TIE)

    def to_dict(self) -> Record:
        return {
            "reference": self.reference.to_dict(),
            "usual": self.usual,
            "spreads": self.spreads,
            "n_held_out": self.n_held_out,
            "rate": self.rate,
            "threshold": self.threshold,
        }

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Detector":
        reference = Reference.from_dict(stored.section("reference"), width)
        spreads, n_held_out = stored.numbers("spreads", 4), stored.value("n_held_out", int)
        require(spreads.min() > 0 and n_held_out > 0, "watch")
        rate, threshold = stored.optional("rate", float), stored.optional("threshold", float)
        require((rate is None) == (threshold is None) and (rate is None or 0 < rate < 1), "rate")
        return cls(reference, stored.numbers("usual", 4), spreads, n_held_out, rate, threshold)

    def score(self, x: Array) -> Array:
        """(n,): in robust deviations; about 0 for a usual row."""
        return self._combined(self.reference.measures(x))

    def at_fault(self, x: Array, threshold: float | None) -> list[list[int]]:
        """For each row, its worst column; and while it is odd with those put right, its next.

        A typo also spoils what is predicted for related columns, but not once it is put right.
        """
        limit, rows = ODD if threshold is None else threshold, np.arange(len(x))
        columns = self.reference.contributions(x).argmax(axis=1)[:, None]
        blamed: list[list[int]] = columns.tolist()
        while len(rows) and columns.shape[1] < MOST_AT_FAULT:
            mended = self.reference.mended(x[rows], columns)
            contributions = self.reference.contributions(mended)
            np.put_along_axis(contributions, columns, 0, axis=1)
            goes_on = contributions.max(axis=1) > AT_FAULT
            goes_on[goes_on] = self.score(mended[goes_on]) > limit
            rows, columns = rows[goes_on], np.c_[columns, contributions.argmax(axis=1)][goes_on]
            for row, row_columns in zip(rows.tolist(), columns.tolist(), strict=True):
                blamed[row] = row_columns
        return blamed

    def most_alarms(self, n_rows: int, run: int = 1) -> float:
        """A count of alarms that `n_rows` ordinary rows almost never exceed.

        It allows for the error of the threshold, and for alarms that come `run` at a time.
        """
        rate = max(self.rate or 0, 1 / (self.n_held_out + 1))
        variance = run * n_rows * rate * (1 + n_rows / self.n_held_out)
        return 2 * n_rows * rate + 3 * (float(np.sqrt(variance)) + 1)

    def _combined(self, measures: Array) -> Array:
        return np.max((measures - self.usual) / self.spreads, axis=1)
