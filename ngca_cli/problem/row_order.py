"""What the order and the repeats of a table's rows take from the evidence in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ngca_cli.core.arrays import Array, slabs
from ngca_cli.core.redundancy import copies_per_row, drifts, serial_redundancy
from ngca_cli.core.whitening import inverse_square_root
from ngca_cli.problem.samples import Samples

ROWS_PER_COLUMN = 10  # with fewer, noise would pass for a slow direction
MOST_COLUMNS = 200  # bounds the time
SLOW_DIRECTIONS = 3


@dataclass(frozen=True)
class RowOrder:
    samples: Samples
    cells: Array  # random rows, as the file has them

    @cached_property
    def copies(self) -> float:
        """That the average row has, itself included."""
        return copies_per_row(self.cells, self.samples.rows.n_samples)

    @cached_property
    def is_serial(self) -> bool:
        return _has_drift(self.samples.stretch)

    @cached_property
    def drifting_share(self) -> float:
        """Of the columns that vary."""
        return float(drifts(self._varying).mean()) if self.is_serial else 0

    @cached_property
    def is_recording(self) -> bool:
        """Nearly every column drifts, and seldom stands still as those of a sorted table do."""
        if self.drifting_share < 0.9:
            return False
        return bool(np.mean(np.diff(self._varying, axis=0) == 0) < 0.1)

    @property
    def _varying(self) -> Array:
        return self.samples.stretch[:, np.ptp(self.samples.stretch, axis=0) > 0]

    def redundancy(self, basis: Array, size: int) -> Array:
        """For each component, how many of `size` random rows are worth one independent row."""
        surplus = np.full(basis.shape[1], self.copies - 1)
        n, few = self.samples.rows.n_samples, self.samples.few
        if self.is_serial:
            # A stretch shows quick dependence, and the sample what is too slow for it.
            series = self.samples.stretch @ basis, (few.rows @ basis)[np.argsort(few.numbers)]
            quick, slow = (serial_redundancy(z) - 1 for z in series)
            surplus = np.max([surplus, quick, slow * (n / len(few.rows))], axis=0)
        return 1 + surplus * size / n


def _has_drift(x: Array) -> bool:
    """Along the slowest directions. A column by which the table is sorted makes no series."""
    moving = np.flatnonzero((x[1:] > x[:-1]).any(axis=0) & (x[1:] < x[:-1]).any(axis=0))
    if not len(moving) or len(x) < ROWS_PER_COLUMN:
        return False
    # Columns and directions are chosen at lag 2, which `drifts` does not use, so that the choice
    # cannot flatter its test.
    persistence = np.concatenate([_persistence(_scaled(part)) for part in slabs(x, 1)])[moving]
    x = _scaled(
        x[:, moving[np.argsort(-persistence)[: min(len(x) // ROWS_PER_COLUMN, MOST_COLUMNS)]]]
    )
    y = x @ inverse_square_root(x.T @ x)
    lagged = y[2:].T @ y[:-2]
    return bool(drifts(y @ np.linalg.eigh(lagged + lagged.T)[1][:, -SLOW_DIRECTIONS:]).any())


def _scaled(x: Array) -> Array:
    centred = x - x.mean(axis=0)
    return centred / np.maximum(np.abs(centred).max(axis=0), 1e-300)


def _persistence(x: Array) -> Array:
    return np.einsum("ij,ij->j", x[2:], x[:-2]) / np.maximum(np.einsum("ij,ij->j", x, x), 1)
