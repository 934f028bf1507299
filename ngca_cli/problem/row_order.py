"""What the order and the repeats of a table's rows take from the evidence in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ngca_cli.base.limits import RECORDING_ROWS
from ngca_cli.core.arrays import Array, slabs
from ngca_cli.core.effective_size import copies_per_row, drifts, serial_design_effect
from ngca_cli.core.whitening import Whitening, inverse_square_root, sphere
from ngca_cli.problem.samples import Samples

ROWS_PER_COLUMN = 10  # with fewer, noise would pass for a slow direction
MOST_COLUMNS = 200  # bounds the time
SLOW_DIRECTIONS = 3
# Independent rows give autocorrelations of up to √(2/40) = 0.22 with so many for each direction.
ROWS_PER_DIRECTION = 40
SMOOTH = 0.3  # an autocorrelation from one row to the next
SMOOTH_SHARE = 0.8  # of the directions; a real recording has a few that hold only fast noise
ONWARD_SHARE = 2 / 3  # runs of m like rows give 1/2 + 1/2m
STILL_SHARE = 0.1  # of the cells, that equal the one above


@dataclass(frozen=True)
class RowOrder:
    samples: Samples
    cells: Array  # random rows, as the file has them
    principal: Whitening
    declared: bool | None  # what the user said with --series or --no-series

    @cached_property
    def copies(self) -> float:
        """How many copies the average row has, itself included."""
        return copies_per_row(self.cells, self.samples.rows.n_samples)

    @cached_property
    def is_series(self) -> bool:
        """Whether the fit takes the rows to be in time order. Only then does their order count."""
        if self.declared is not None:
            return self.declared
        is_long = self.samples.rows.n_samples >= RECORDING_ROWS
        return is_long and _is_recording(self.samples.consecutive, self.principal)

    @cached_property
    def has_drift(self) -> bool:
        """Whether neighbouring rows are alike in any direction."""
        return _has_drift(self.samples.consecutive)

    def design_effect(self, basis: Array, size: int) -> Array:
        """For each component, how many of `size` random rows are worth one independent row."""
        if self.is_series:
            return self.design_effect_in_series(basis, size)
        return np.full(basis.shape[1], 1 + (self.copies - 1) * size / self.samples.rows.n_samples)

    def design_effect_in_series(self, basis: Array, size: int) -> Array:
        """The design effect of each component (d, k) if the rows are in time order."""
        n, few = self.samples.rows.n_samples, self.samples.few
        # Consecutive rows show quick dependence, and the sample what is too slow for it.
        series = self.samples.consecutive @ basis, (few.rows @ basis)[np.argsort(few.numbers)]
        quick, slow = (serial_design_effect(z) - 1 for z in series)
        surplus = np.maximum(quick, slow * (n / len(few.rows))).clip(self.copies - 1)
        return 1 + surplus * size / n


def _is_recording(x: Array, principal: Whitening) -> bool:
    """Whether nearly every direction of the consecutive rows x (n, d) is smooth.

    After mixing, one smooth direction makes every column smooth, so columns would not tell. Sorted
    classes and several rows for each subject are smooth too. But their cells often stand still, and
    a second step takes them no further than the first.
    """
    varying = x[:, np.ptp(x, axis=0) > 0]
    count = min(principal.rank, len(x) // ROWS_PER_DIRECTION)
    if not (count and varying.size) or np.mean(varying[1:] == varying[:-1]) >= STILL_SHARE:
        return False
    y = (x - x.mean(axis=0)) @ principal.matrix[:, :count]
    deviations, axes = sphere(y.T @ y / len(y))
    y = y @ (axes / deviations)
    lagged = y[1:].T @ y[:-1] / len(y)
    autocorrelations = np.linalg.eigvalsh(lagged + lagged.T) / 2
    one_step, two_steps = (np.sum((later - y[:-2]) ** 2, axis=1) for later in (y[1:-1], y[2:]))
    is_smooth = np.mean(autocorrelations > SMOOTH) >= SMOOTH_SHARE
    return bool(is_smooth and np.mean(two_steps > one_step) > ONWARD_SHARE)


def _has_drift(x: Array) -> bool:
    """Whether rows x (n, d) drift along their slowest directions. A sorted column is no drift."""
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
