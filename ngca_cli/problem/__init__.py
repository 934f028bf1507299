"""What every method is given. The modules beside this hold what the methods share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ngca_cli.base.choices import Transform
from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.moments import Moments
from ngca_cli.core.rank import noise_edge, rounding_deviations, steps_of, varying_deviations
from ngca_cli.core.whitening import Whitening
from ngca_cli.engine.rows import NO_ROWS, Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.problem.row_order import RowOrder
from ngca_cli.problem.samples import RandomStream, Samples


@dataclass(frozen=True)
class Cells:
    """What the prepared rows no longer show of the table that they came from."""

    ignored: Indices = field(default_factory=lambda: NO_ROWS)  # columns that are held constant
    wild_rows: Indices = field(default_factory=lambda: NO_ROWS)  # by their numbers in the input
    samples: Samples | None = None  # of the file's own values, if the preparation changed them
    steps: Callable[[], Array] | None = None  # (d,): between a column's values, once transformed
    transform: Transform | None = None
    categories: Mapping[str, Indices] = field(default_factory=dict)  # each one's columns
    scales: Array | None = None  # (d,): where not NaN, they take the place of standardising
    shares: Array | None = None  # (d,): of an indicator, what other columns predict; else 1
    reduced_from: int = 0  # so many columns, if these are their principal scores

    @property
    def coded(self) -> Indices:
        """The columns that stand for categories."""
        return np.concatenate([NO_ROWS, *self.categories.values()])

    def scaling(self, deviations: Array) -> Array:
        """(d,): what makes the columns comparable. Their variances then sum to their number."""
        scales = np.divide(1, deviations, out=np.zeros(len(deviations)), where=deviations > 0)
        if self.scales is None:
            return scales
        scales = np.where(np.isnan(self.scales), scales, self.scales * (deviations > 0))
        mean_square = np.sum((scales * deviations) ** 2) / max(int(np.sum(deviations > 0)), 1)
        return scales if self.reduced_from else scales / np.sqrt(mean_square or 1)


@dataclass(frozen=True)
class Problem:
    rows: Rows
    settings: Settings
    moments: Moments
    whitening: Whitening  # from the columns that add something to those before them
    principal: Whitening  # the same y, from all that vary: their standardised principal components
    variances: Array  # (rank,) of those components, falling
    samples: Samples
    cells: Cells
    order: RowOrder
    doubtful_columns: Indices  # they may add only rounding
    wants_errors: bool = True  # a study needs only the basis, and refits cost more than that

    @property
    def runtime(self) -> Runtime:
        return self.rows.runtime

    @property
    def dim(self) -> int:
        assert self.settings.dim is not None, "only the adaptive method chooses its own"
        return self.settings.dim

    @property
    def is_reduced(self) -> bool:
        return self.whitening.is_reduced or bool(self.cells.reduced_from)

    @property
    def width(self) -> int:
        """How many of the table's own columns vary."""
        return self.cells.reduced_from or len(self.principal.columns)

    @property
    def n_principal(self) -> int:
        """How many principal components stand above the noise."""
        return noise_edge(self.variances, self.rows.n_samples, self.width)[0]

    def scales(self, standardised: bool) -> Array:
        """(d,): what each column is multiplied by; 0 if it is constant."""
        deviations = varying_deviations(self.moments)
        return self.cells.scaling(deviations) if standardised else np.sign(deviations)

    @cached_property
    def steps(self) -> Array:
        return self.cells.steps() if self.cells.steps else steps_of(self.samples.few.rows)

    @cached_property
    def rounding(self) -> Array:
        """(rank, rank): the covariance in y of the columns' rounding errors."""
        errors = rounding_deviations(self.steps, self.moments)[:, None] * self.principal.matrix
        return errors.T @ errors

    def design_effect(self, directions: Array, size: int) -> Array:
        """How many of `size` random rows count as one independent row, along each direction."""
        return self.order.design_effect(self.whitening.pull_back(directions), size)

    def sample(self, size: int, dtype: DTypeLike = float) -> Array:
        """At most `size` rows in random order, whitened."""
        # In float32 arithmetic the last digits would depend on the order of the columns.
        whiten: Callable[[Array], Array] = self.whitening
        if dtype == np.float32 and not self.samples.many_are_all:
            whiten = self.whitening.in_float32(self.moments.deviation)
        return self.samples.random(size, whiten).rows.astype(dtype, copy=False)

    def rng(self, stream: RandomStream) -> np.random.Generator:
        return stream.of(self.settings.seed)
