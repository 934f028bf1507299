"""The one resampler: fit again on halves of the rows, and see what is found again.

An estimate from half of the rows strays from the whole's as that strays from the truth.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.rows import LocalRows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.engine.sampling import Drawn
from ngca_cli.errors import NgcaError
from ngca_cli.problem import Problem
from ngca_cli.problem.canonical import in_canonical_order
from ngca_cli.problem.samples import RandomStream
from ngca_cli.problem.uncertainty import Uncertainty
from ngca_cli.problem.whiten import of_subset

SEED = 0  # fixed, since a view's number of components rests on the refits
# Each split gives two halves. More are fitted until every stability has this standard error.
PRECISION = 0.03
WORK = 1 << 19  # rows × dimensions × splits, which takes a second or two
COSTLY_DIMENSIONS = 50  # a view uses no more
COLUMNS_PER_DIMENSION = 16  # that take as long to reduce as one dimension takes to fit
# Two fits both stray, so their correlations with the truth would multiply, to the power 2. But a
# half strays further than a whole table, and on real tables this power predicts best.
POWER = 1.5
JUMP = 9  # times the median squared shift, which is three times as far
SIDE_BY_SIDE_CELLS = 1 << 23  # each refit copies its rows, so larger ones take turns
SERIAL_BLOCKS = 16  # neighbouring rows of a series stay together

# Gives a table's components one by one, each as loadings on the columns.
Method = Callable[[Problem], Iterable[Array]]


class Refits:
    """The method on each half of some rows. A component is fitted when it is asked for.

    A component's match may come `leeway` places later in a refit, whatever the number that is kept.
    `splits` gives the fewest and the most pairs of halves.
    """

    def __init__(
        self,
        problem: Problem,
        drawn: Drawn,
        method: Method,
        leeway: int = 1,
        splits: tuple[int, int] = (2, 8),
    ) -> None:
        self.leeway = leeway
        is_series = problem.order.is_series
        drawn = drawn.distinct() if problem.order.copies > 1 else drawn
        x = drawn.rows[np.argsort(drawn.numbers)] if is_series else drawn.rows
        self.runtime, self.x = problem.runtime, x
        size = min(problem.whitening.rank, COSTLY_DIMENSIONS)
        size = max(size, x.shape[1] // COLUMNS_PER_DIMENSION)
        affordable = int(np.clip(WORK // (len(x) * size), *splits))
        self._halves, self._n_used = _halves(len(x), affordable, is_series), 2 * splits[0]
        self._pending = [_components(problem, x, half, method) for half in self._halves]
        self._bases: list[Array] = [np.empty((x.shape[1], 0)) for _ in self._halves]

    @property
    def halves(self) -> list[Indices]:
        """The halves that are in use so far, as places in x."""
        return self._halves[: self._n_used]

    def add_split(self) -> bool:
        """Takes two more halves into use, if the table affords them."""
        if self._n_used == len(self._halves):
            return False
        self._n_used += 2
        return True

    def bases(self, count: int) -> list[Array]:
        """Each half's basis (d, count), which is narrower if the half has fewer components."""

        def extended(number: int) -> Array:
            basis = self._bases[number]
            more = islice(self._pending[number], max(count - basis.shape[1], 0))
            return np.column_stack([basis, *more])

        apply = self.runtime.map if self.x.size <= SIDE_BY_SIDE_CELLS else map
        self._bases[: self._n_used] = list(apply(extended, range(self._n_used)))
        return [basis[:, :count] for basis in self._bases[: self._n_used]]

    def values(self, basis: Array) -> Array:
        """The components on all of x, centred and of unit length."""
        z = self.x @ basis
        z -= z.mean(axis=0)
        return z / np.maximum(np.linalg.norm(z, axis=0), 1e-300)

    def stability(self, basis: Array) -> Array:
        """Each component's expected correlation with its best match in a fit to other rows."""
        while True:
            best = [np.abs(correlations).max(axis=1) for _, correlations in self._matches(basis)]
            standard_errors = POWER * np.std(best, axis=0, ddof=1) / np.sqrt(len(best))
            if standard_errors.max() <= PRECISION or not self.add_split():
                return _between_fits(best)

    def uncertainty(self, basis: Array) -> Uncertainty:
        dim, z, spread = basis.shape[1], self.values(basis), np.std(self.x @ basis, axis=0)
        stability, shifts, explained, ratios = self.stability(basis), [], [], []
        for half, (refit, correlations) in zip(self.halves, self._matches(basis), strict=True):
            first, match = self.values(refit[:, :dim]), np.abs(correlations).argmax(axis=1)
            explained.append(np.sum(z * (first @ np.linalg.lstsq(first, z)[0]), axis=0).clip(0, 1))
            refit = refit[:, match] * np.sign(correlations[range(dim), match])
            theirs = self.x @ refit
            shifts.append(refit * (spread / np.maximum(theirs.std(axis=0), 1e-150)) - basis)
            new, old = np.delete(theirs, half, axis=0), theirs[half]
            ratios.append(np.log(_deviations(new) / _deviations(old)))
        # What new rows lose, as odds, halves when the rows double (Lee, Zou and Wright 2010).
        shrinkage = 2 / (1 + np.exp(-np.mean(ratios, axis=0).clip(max=0)))
        return Uncertainty(
            _variances(np.array(shifts), self.x.std(axis=0)),
            float(1 - np.mean(explained)),
            stability,
            _between_fits([*np.sqrt(explained)]),
            shrinkage,
        )

    def _matches(self, basis: Array) -> Iterator[tuple[Array, Array]]:
        """Each half's basis, and the components' correlations with it: 0 beyond the leeway."""
        dim, z = basis.shape[1], self.values(basis)
        for refit in self.bases(dim + self.leeway):
            refit = np.pad(refit, [(0, 0), (0, max(dim - refit.shape[1], 0))])
            yield refit, np.tril(z.T @ self.values(refit), self.leeway)


def _variances(shifts: Array, deviations: Array) -> Array:
    """The loadings' variances (d, k), from each half's shifts (halves, d, k), winsorised.

    A half that has jumped to another answer says more of halves than of whole tables.
    """
    sizes = np.sum((shifts * deviations[:, None]) ** 2, axis=1, keepdims=True) + 1e-300
    return np.mean(shifts**2 * np.minimum(JUMP * np.median(sizes, axis=0) / sizes, 1), axis=0)


def _between_fits(correlations: list[Array]) -> Array:
    """The correlation between two fits to whole tables, from those of one fit with its halves."""
    return (np.mean(correlations, axis=0) ** POWER).clip(max=1)


def _deviations(z: Array) -> Array:
    """Mean absolute deviations, which one far row sways less than it does the usual ones."""
    return np.mean(np.abs(z - z.mean(axis=0)), axis=0) + 1e-150


def _components(problem: Problem, x: Array, half: Indices, method: Method) -> Iterator[Array]:
    rows = LocalRows.of_chosen(x, half, Runtime())
    with suppress(NgcaError):  # too few rows, or all alike: nothing is found again
        yield from method(in_canonical_order(of_subset(problem, rows)))


def _halves(size: int, splits: int, is_series: bool) -> list[Indices]:
    """Pairs of disjoint halves, each in rising order."""
    rng, halves = RandomStream.HOLDOUT.of(SEED), list[Indices]()
    blocks = np.array_split(np.arange(size), SERIAL_BLOCKS if is_series else size)
    for _ in range(splits):
        rows = np.concatenate([blocks[j] for j in rng.permutation(len(blocks))])
        halves += map(np.sort, np.array_split(rows, 2))
    return halves
