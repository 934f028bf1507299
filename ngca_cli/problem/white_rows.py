"""Rows to search in, with exactly zero mean and unit covariance.

A sample of whitened rows is only nearly white, and a search for mild departures from normality
would find that mismatch first. So each sample is whitened again.
"""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.moments import Moments
from ngca_cli.core.subspace import unit_columns
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.engine.runtime import Runtime

LEAST_VARIANCE = 1e-3  # a sample may miss the few rows that carry a direction


@dataclass(frozen=True)
class WhiteRows:
    rows: Rows
    axes: Array  # of the sample's covariance, as columns
    deviations: Array

    @classmethod
    def of_sample(cls, y: Array, runtime: Runtime) -> "WhiteRows":
        quiet = LocalRows.of(y, Runtime())
        moments = quiet.total(lambda block: Moments.of(block.astype(float)))
        variances, axes = np.linalg.eigh(moments.covariance)
        deviations = np.sqrt(np.maximum(variances, LEAST_VARIANCE))
        matrix = (axes / deviations) @ axes.T
        blocks = [((block - moments.mean) @ matrix).astype(np.float32) for block in quiet.blocks()]
        return cls(LocalRows(lambda: blocks, len(y), runtime), axes, deviations)

    @classmethod
    def of_all(cls, whitened: Rows, rank: int) -> "WhiteRows":
        return cls(whitened, np.eye(rank), np.ones(rank))

    def inward(self, directions: Array) -> Array:
        """The same projections, as directions among these rows."""
        return unit_columns(self.axes * self.deviations @ (self.axes.T @ directions))

    def outward(self, directions: Array) -> Array:
        return unit_columns(self.axes / self.deviations @ (self.axes.T @ directions))
