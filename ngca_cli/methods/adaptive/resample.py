"""The one resampler: fit again on halves of the rows, and see what comes back.

An estimate from half of the rows strays from the whole's as that strays from the truth.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.rows import LocalRows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import NgcaError
from ngca_cli.problem import Problem
from ngca_cli.problem.samples import Drawn, RandomStream
from ngca_cli.problem.uncertainty import Uncertainty
from ngca_cli.problem.whiten import whiten

SPLITS = 2
SIDE_BY_SIDE_CELLS = 1 << 23  # each refit copies its rows, so larger ones take turns
SERIAL_BLOCKS = 16  # neighbouring rows of a series stay together

# Gives a table's components one by one, each as loadings on the columns.
Method = Callable[[Problem], Iterable[Array]]


class Refits:
    """The method on each half of some rows. A component is fitted when it is asked for.

    A component's match may come `leeway` places later in a refit, whatever the number that is kept.
    """

    def __init__(
        self,
        problem: Problem,
        drawn: Drawn,
        method: Method,
        seed: int,
        leeway: int = 1,
        splits: int = SPLITS,
    ) -> None:
        self.leeway = leeway
        is_serial = problem.order.is_serial
        drawn = drawn.distinct() if problem.order.copies > 1 else drawn
        x = drawn.rows[np.argsort(drawn.numbers)] if is_serial else drawn.rows
        self.runtime, self.x = problem.runtime, x
        self.halves = _halves(len(x), splits, is_serial, seed)
        self._pending = [_components(problem, x, half, method) for half in self.halves]
        self._bases: list[Array] = [np.empty((x.shape[1], 0)) for _ in self.halves]

    def bases(self, count: int) -> list[Array]:
        """Each (d, count), or narrower where a half has not so many components."""

        def extended(number: int) -> Array:
            basis = self._bases[number]
            more = islice(self._pending[number], max(count - basis.shape[1], 0))
            return np.column_stack([basis, *more])

        apply = self.runtime.map if self.x.size <= SIDE_BY_SIDE_CELLS else map
        self._bases = list(apply(extended, range(len(self.halves))))
        return [basis[:, :count] for basis in self._bases]

    def values(self, basis: Array) -> Array:
        """The components on all of x, centred and of unit length."""
        z = self.x @ basis
        z -= z.mean(axis=0)
        return z / np.maximum(np.linalg.norm(z, axis=0), 1e-300)

    def stability(self, basis: Array) -> Array:
        """Each component's expected correlation with its best match in a fit to other rows."""
        return _between_fits([np.abs(own).max(axis=1) for _, own in self._matches(basis)])

    def uncertainty(self, basis: Array) -> Uncertainty:
        dim, z, spread = basis.shape[1], self.values(basis), np.std(self.x @ basis, axis=0)
        shifts, explained, ratios = [], [], []
        for half, (own, correlations) in zip(self.halves, self._matches(basis), strict=True):
            first, match = self.values(own[:, :dim]), np.abs(correlations).argmax(axis=1)
            explained.append(np.sum(z * (first @ np.linalg.lstsq(first, z)[0]), axis=0).clip(0, 1))
            own = own[:, match] * np.sign(correlations[range(dim), match])
            theirs = self.x @ own
            shifts.append(own * (spread / np.maximum(theirs.std(axis=0), 1e-150)) - basis)
            new, old = np.delete(theirs, half, axis=0), theirs[half]
            ratios.append(np.log(_deviations(new) / _deviations(old)))
        # What new rows lose, as odds, halves when the rows double (Lee, Zou and Wright 2010).
        shrinkage = 2 / (1 + np.exp(-np.mean(ratios, axis=0).clip(max=0)))
        return Uncertainty(
            np.mean(np.square(shifts), axis=0),
            float(1 - np.mean(explained)),
            self.stability(basis),
            _between_fits([*np.sqrt(explained)]),
            shrinkage,
        )

    def _matches(self, basis: Array) -> Iterator[tuple[Array, Array]]:
        """Each half's basis, and the components' correlations with it: 0 beyond the leeway."""
        dim, z = basis.shape[1], self.values(basis)
        for own in self.bases(dim + self.leeway):
            own = np.pad(own, [(0, 0), (0, max(dim - own.shape[1], 0))])
            yield own, np.tril(z.T @ self.values(own), self.leeway)


def _between_fits(correlations: list[Array]) -> Array:
    """From those with each half, which stand for those with the truth.

    Two fits both stray, so two correlations multiply. The second is the best half's, since a half
    that has jumped to another answer says more of halves than of whole tables.
    """
    return (np.mean(correlations, axis=0) * np.max(correlations, axis=0)).clip(max=1)


def _deviations(z: Array) -> Array:
    """Mean absolute deviations, which one far row sways less than it does the usual ones."""
    return np.mean(np.abs(z - z.mean(axis=0)), axis=0) + 1e-150


def _components(problem: Problem, x: Array, half: Indices, method: Method) -> Iterator[Array]:
    rows = LocalRows.of_chosen(x, half, Runtime())
    cells = problem.cells_of_part()
    with suppress(NgcaError):  # too few rows, or all alike: nothing comes back
        yield from method(whiten(rows, x.shape[1], problem.settings, cells))


def _halves(size: int, splits: int, is_serial: bool, seed: int) -> list[Indices]:
    """Pairs of disjoint halves, each in rising order."""
    rng, halves = RandomStream.HOLDOUT.of(seed), list[Indices]()
    blocks = np.array_split(np.arange(size), SERIAL_BLOCKS if is_serial else size)
    for _ in range(splits):
        rows = np.concatenate([blocks[j] for j in rng.permutation(len(blocks))])
        halves += map(np.sort, np.array_split(rows, 2))
    return halves
