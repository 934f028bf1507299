"""Rows with exactly zero mean and unit covariance, which are never computed.

A search needs only a few projections of each row, and weighted sums of the rows. So the whitening
is applied to the directions beforehand, and to the sums afterwards.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.subspace import unit_columns
from ngca_cli.core.whitening import Whitening, sphere
from ngca_cli.engine.rows import CACHED_ROWS, LocalRows, Rows, Sum
from ngca_cli.engine.runtime import Runtime

LEAST_VARIANCE = 1e-3  # a sample may miss the few rows that carry a direction


@dataclass(frozen=True)
class WhiteRows:
    rows: Rows
    mean: Array
    matrix: Array | None  # None where the rows are white as they are
    inverse: Array | None = None  # of `matrix`, if that turns the problem's y

    @classmethod
    def of_all(cls, rows: Rows, whitening: Whitening) -> "WhiteRows":
        return cls(rows, whitening.mean, whitening.matrix)

    @classmethod
    def as_given(cls, y: Array, runtime: Runtime) -> "WhiteRows":
        n_pairs = max(round(len(y) / (2 * CACHED_ROWS)), 1)  # of blocks, to keep two threads busy
        size = -(-len(y) // (2 * n_pairs))
        return cls(LocalRows.of_sample(y, runtime, size), np.zeros(y.shape[1]), None)

    @classmethod
    def of_sample(cls, y: Array, runtime: Runtime) -> "WhiteRows":
        """A sample of y is only nearly white, and a search would find that mismatch first."""
        mean = y.mean(axis=0, dtype=float)
        rows = LocalRows.of(y, Runtime())
        second = rows.total(lambda block: (block.T @ block).astype(float)) / len(y)
        deviations, axes = sphere(second - np.outer(mean, mean), LEAST_VARIANCE)
        matrix, inverse = (axes / deviations) @ axes.T, (axes * deviations) @ axes.T
        return cls(cls.as_given(y, runtime).rows, mean, matrix, inverse)

    @property
    def n_samples(self) -> int:
        return self.rows.n_samples

    def inward(self, directions: Array) -> Array:
        """The directions among these rows that give the same projections as those in y."""
        return unit_columns(directions if self.inverse is None else self.inverse @ directions)

    def outward(self, directions: Array) -> Array:
        return unit_columns(directions if self.inverse is None else self._folded(directions))

    def total(self, directions: Array, task: Callable[[Array], Sum]) -> Sum:
        """One pass: the sum of task(z), where z is directions × rows."""
        project = self._projector(directions)
        return self.rows.total(lambda block: task(project(block)))

    def weighted(
        self, directions: Array, task: Callable[[Array], tuple[Any, Sum]]
    ) -> tuple[Array, Array, Sum]:
        """One pass for a task that also gives a matrix of weights W: ΣWy, ΣW and the task's other
        sums.
        """
        project = self._projector(directions)

        def sums(block: Array) -> tuple[Array, Array, Sum]:
            weights, others = task(project(block))
            if isinstance(weights, np.ndarray):
                weights = weights.astype(block.dtype, copy=False)
            mass = weights @ np.ones(len(block), block.dtype)
            return (weights @ block).astype(float, copy=False), mass.astype(float), others

        weighted, mass, others = self.rows.total(sums)
        weighted -= np.outer(mass, self.mean)
        if self.matrix is not None:
            touched = weighted.any(axis=1)
            weighted, raw = np.zeros((len(mass), self.matrix.shape[1])), weighted
            weighted[touched] = raw[touched] @ self.matrix
        return weighted, mass, others

    def _folded(self, directions: Array) -> Array:
        return directions if self.matrix is None else self.matrix @ directions

    def _projector(self, directions: Array) -> Callable[[Array], Array]:
        folded = np.ascontiguousarray(self._folded(directions).T)
        shift = (folded @ self.mean)[:, None]

        def project(block: Array) -> Array:  # it may go to a worker, so it holds no `self`
            z = folded.astype(block.dtype, copy=False) @ block.T
            z -= shift.astype(block.dtype)
            return z

        return project
