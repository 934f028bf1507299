"""The one resampler: fit again on halves of the rows, and see what comes back.

An estimate from half of the rows strays from the whole's as that strays from the truth.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.rows import LocalRows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import NgcaError
from ngca_cli.problem import Problem, RandomStream
from ngca_cli.problem.prepare import prepare
from ngca_cli.problem.result import ResampledErrors

SPLITS = 2
SERIAL_BLOCKS = 16  # neighbouring rows of a series stay together

# Gives a table's components one by one, each as loadings on the columns.
Method = Callable[[Problem], Iterable[Array]]


class Refits:
    """The method on each half of the rows x (n, d). A component is fitted when it is asked for."""

    def __init__(self, problem: Problem, x: Array, method: Method) -> None:
        self.runtime, self.x = problem.runtime, x
        self.halves = random_halves(len(x), problem)
        self._pending = [
            _components(problem, x, half, number + 1, method)
            for number, half in enumerate(self.halves)
        ]
        self._bases: list[Array] = [np.empty((x.shape[1], 0)) for _ in self.halves]

    def bases(self, count: int) -> list[Array]:
        """Each (d, count), or narrower where a half has not so many components."""

        def extended(number: int) -> Array:
            basis = self._bases[number]
            more = islice(self._pending[number], max(count - basis.shape[1], 0))
            return np.column_stack([basis, *more])

        self._bases = list(self.runtime.map(extended, range(len(self.halves))))
        return [basis[:, :count] for basis in self._bases]

    def values(self, basis: Array) -> Array:
        """The components on all of x, centred and of unit length."""
        z = self.x @ basis
        z -= z.mean(axis=0)
        return z / np.maximum(np.linalg.norm(z, axis=0), 1e-300)

    def agreement(self, basis: Array, among: int) -> Array:
        """For each component, its mean correlation with the best of a half's first `among`."""
        z = self.values(basis)
        each = [np.abs(z.T @ self.values(own)).max(axis=1, initial=0) for own in self.bases(among)]
        return np.mean(each, axis=0)

    def errors(self, basis: Array) -> ResampledErrors:
        z, shifts, errors = self.values(basis), [], []
        for own in self.bases(basis.shape[1]):
            theirs = self.x @ own
            theirs -= theirs.mean(axis=0)
            weights = np.linalg.lstsq(theirs, z)[0]
            errors.append(np.mean(np.sum((z - theirs @ weights) ** 2, axis=0)))
            shifts.append(own @ weights * np.sqrt(len(z)) * np.std(self.x @ basis, axis=0) - basis)
        return ResampledErrors(np.array(shifts), float(np.mean(errors)))


def _components(
    problem: Problem, x: Array, half: Indices, number: int, method: Method
) -> Iterator[Array]:
    settings = replace(problem.settings, seed=problem.settings.seed + number, robust=False)
    with suppress(NgcaError):  # too few rows, or all alike: nothing comes back
        yield from method(prepare(LocalRows.of(x[half], Runtime()), settings))


def random_halves(size: int, problem: Problem) -> list[Indices]:
    """Pairs of disjoint halves, each in rising order."""
    rng, halves = problem.rng(RandomStream.HOLDOUT), list[Indices]()
    blocks = np.array_split(np.arange(size), SERIAL_BLOCKS if problem.order.is_serial else size)
    for _ in range(SPLITS):
        rows = np.concatenate([blocks[j] for j in rng.permutation(len(blocks))])
        halves += map(np.sort, np.array_split(rows, 2))
    return halves
