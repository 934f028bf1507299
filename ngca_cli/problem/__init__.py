"""What every method is given. The modules beside this hold what the methods share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ngca_cli.base.choices import Transform
from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array, Indices, slabs
from ngca_cli.core.moments import Moments
from ngca_cli.core.rank import noise_edge, steps_of, varying_deviations
from ngca_cli.core.redundancy import distinct_rows
from ngca_cli.core.subspace import unit_columns
from ngca_cli.core.whitening import Whitening
from ngca_cli.engine.rows import NO_ROWS, Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message
from ngca_cli.problem.principal import covariance_times
from ngca_cli.problem.row_order import RowOrder
from ngca_cli.problem.samples import RandomStream, Samples

SAMPLE_CELLS = 1 << 24
FEWEST_ROWS_PER_COLUMN = 10
SINGLE_CONDITION = 30


@dataclass(frozen=True)
class Cells:
    """What the prepared rows no longer show of the table that they came from."""

    idle: Indices = field(default_factory=lambda: NO_ROWS)  # columns, held constant on purpose
    wild_rows: Indices = field(default_factory=lambda: NO_ROWS)  # by their numbers in the input
    samples: Samples | None = None  # of the file's own values, if the preparation changed them
    steps: Callable[[], Array] | None = None  # (d,): between a column's values, once transformed
    transform: Transform | None = None
    coded: Indices = field(default_factory=lambda: NO_ROWS)  # columns that stand for categories
    scales: Array | None = None  # (d,): where not NaN, they take the place of standardising
    projected: Rows | None = None  # with their holes filled as in new rows, and not by draws
    n_groups: int = 0  # whose own means were taken away
    reduced_from: int = 0  # so many columns, if these are their principal scores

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
    def largest_sample(self) -> int:
        """The rows that bound a sample's memory, unless the table is very wide."""
        rank = self.whitening.rank
        return max(SAMPLE_CELLS // rank, FEWEST_ROWS_PER_COLUMN * rank)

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

    @property
    def settings_of_part(self) -> Settings:
        """For a fit to some of its rows, which must not guess again whether they are a series."""
        return replace(self.settings, series=self.order.is_series)

    def cells_of_part(self) -> Cells:
        """What holds for any of its rows."""
        cells = self.cells
        return Cells(
            steps=lambda: self.steps,
            transform=cells.transform,
            scales=cells.scales,
            reduced_from=cells.reduced_from,
        )

    @property
    def doubts(self) -> Array:
        """(d,): the deviation of what each column's steps leave unknown."""
        return np.minimum(self.steps / np.sqrt(12), self.moments.deviation)

    @cached_property
    def rounding(self) -> Array:
        """(rank, rank): the covariance of that in y."""
        doubts = self.doubts[:, None] * self.principal.matrix
        return doubts.T @ doubts

    def with_seed(self, seed: int) -> "Problem":
        """With the kept rows shuffled from an order that the columns' order and units leave.

        If all were kept, its `rows` are in that order too, and so have lost their numbers.
        """

        def marks(x: Array) -> Array:
            return np.column_stack([self.lengths(x), self.principal(x)[:, 0]])

        samples = replace(self.samples, seed=seed).in_canonical_order(marks)
        settings = replace(self.settings, seed=seed)
        return replace(self, rows=samples.all_rows, settings=settings, samples=samples)

    @cached_property
    def lengths(self) -> Callable[[Array], Array]:
        """Each row's mean square in standardised columns: blind to their order, signs and units."""
        mean, columns = self.moments.mean, self.principal.columns
        weights = np.zeros(len(mean))
        weights[columns] = self.moments.deviation[columns] ** -2 / len(columns)
        return lambda x: np.concatenate([np.square(part - mean) @ weights for part in slabs(x)])

    @cached_property
    def whitened(self) -> Rows:
        return self.rows.mapped(self.whitening)

    @cached_property
    def single_whitening(self) -> Callable[[Array], Array]:
        """y in float32, which is ample for a search; computed so too, where that is safe."""
        mean, matrix, scale = self.whitening.mean, self.whitening.matrix, self.moments.deviation
        if np.abs(matrix * scale[:, None]).max() < SINGLE_CONDITION and _fits_single(scale):
            matrix = matrix.astype(np.float32)

        def whiten(block: Array) -> Array:
            centred = np.subtract(block, mean, out=np.empty_like(block, matrix.dtype))
            return (centred @ matrix).astype(np.float32, copy=False)

        return whiten

    @cached_property
    def correlations(self) -> Array:
        """Of y with each column in use: rank × columns."""
        columns = self.whitening.columns
        scaled = self.whitening.matrix[columns] * self.moments.deviation[columns, None]
        return np.linalg.pinv(scaled) if self.whitening.is_reduced else np.linalg.inv(scaled)

    def column_axes(self, chosen: Indices | slice = slice(None)) -> Array:
        """For these of the columns in use, the unit direction in y along which y is that column."""
        return unit_columns(self.correlations[:, chosen])

    def covariances(self, basis: Array) -> Array:
        """Of each column with each component. A wide table takes a pass for it."""
        if not self.moments.is_diagonal:
            return self.moments.covariance @ basis
        return covariance_times(self.rows, self.moments.mean, basis)

    def redundancy(self, directions: Array, size: int) -> Array:
        """Along each direction in y, for a random sample of `size` rows."""
        return self.order.redundancy(self.whitening.pull_back(directions), size)

    def within(self, frame: Array) -> "Problem":
        """With y cut down to these orthonormal directions."""
        whitening, principal = (own.followed_by(frame) for own in (self.whitening, self.principal))
        return replace(self, whitening=whitening, principal=principal)

    def with_symmetric_whitening(self) -> "Problem":
        whitening = self.whitening.symmetric()
        return replace(self, whitening=whitening, principal=whitening)

    def sample(self, size: int, dtype: DTypeLike = float) -> Array:
        """At most `size` rows in random order, whitened."""
        # In float32 arithmetic the last digits would depend on the order of the columns.
        is_long = not self.samples.holds_all
        whiten = self.single_whitening if dtype == np.float32 and is_long else self.whitening
        return self.samples.random(size, whiten).rows.astype(dtype, copy=False)

    def unmixed(self, y: Array) -> Array:
        """The rows of `sample`, arranged so that no run of them gives another run away."""
        if self.order.is_series:
            y = y[np.argsort(self.samples.numbers(len(y)))]
        if self.order.copies > 1:
            y = y[distinct_rows(y.round(4))]  # whitening rounds equal rows differently
        return y

    def halves(self, y: Array) -> list[Array]:
        y = self.unmixed(y)
        return np.split(y, [len(y) // 2])

    def sample_notes(self, size: int) -> list[Message]:
        """What a method that cannot stream has to admit."""
        method, n = self.settings.method.about.title, self.rows.n_samples
        cause = f"{method} worked on a seeded sample of {size:,} of the {n:,} rows."
        return [Message(Code.SAMPLED, cause)] if size < n else []

    def rng(self, stream: RandomStream) -> np.random.Generator:
        return stream.of(self.settings.seed)


def _fits_single(deviations: Array) -> bool:
    return bool(np.all((deviations == 0) | ((deviations > 1e-20) & (deviations < 1e20))))
