"""Whether all of a long table's rows hint at a direction that its samples did not show.

The sums for that are gathered during a pass that is made anyway.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.chi_square import critical_value
from ngca_cli.core.normality import Departure, chance_level, shape_sums
from ngca_cli.core.subspace import complement
from ngca_cli.engine.rows import Rows, Sum
from ngca_cli.methods.search.escalation import Search, all_in_float32
from ngca_cli.methods.search.pursuit import moment_sums
from ngca_cli.methods.search.white_rows import WhiteRows
from ngca_cli.problem import Problem

# Chance passes each test about once in a hundred tables, and that costs only time.
LEVEL, TRACY_WIDOM = 0.01, 2.0
HINT = 30  # an excess that a doubtful direction seldom reaches in all the rows by chance


class Lookout:
    def __init__(self, problem: Problem, search: Search) -> None:
        count = search.confirmed
        self.found = search.directions[:, :count]
        self.doubtful = search.directions[:, count : len(search.evidence)]
        tested = np.hstack([self.found, self.doubtful]).T.astype(np.float32)

        def sums(y: Array) -> tuple[Any, ...]:  # it may go to a worker, so it holds no `self`
            z = tested @ y.T
            return moment_sums(y), shape_sums(z[count:], z[:count])

        self.problem, self.rows = problem, _AlsoSumming(all_in_float32(problem), sums)
        white = WhiteRows(self.rows, np.zeros(len(self.found)), None)
        self.search = replace(search, all_rows=white)  # whose first pass will take the sums

    @property
    def moments(self) -> tuple[Array, Array]:
        return self.rows.sums[0]

    def has_seen_more(self) -> bool:
        problem, n = self.problem, self.rows.n_samples
        least = min(HINT, chance_level(len(self.found)) / 2)
        excess = Departure.from_sums(self.rows.sums[1]).excess
        if np.any(excess >= least * problem.design_effect(self.doubtful, n)):
            return True
        rest = complement(self.found)
        worth = n / float(problem.design_effect(rest, n).mean())
        third, fourth = self.moments
        return are_beyond_chance(third / n, fourth / n, rest, worth)


def are_beyond_chance(third: Array, fourth: Array, rest: Array, n: float) -> bool:
    """Whether n white rows y have skew or kurtosis within the directions `rest` (d, m).

    `third` is the mean of (‖y‖² − d)y, and `fourth` that of ‖y‖²yyᵀ. If the rest is Gaussian and
    independent, the one is a Gaussian vector there. The other is (d + 2)I plus a Gaussian matrix,
    whose extreme eigenvalues follow Tracy and Widom's (1996) law.
    """
    d, m = rest.shape
    variance = np.trace(fourth) - d**2  # of ‖y‖²
    if n * np.sum((third @ rest) ** 2) / (variance + 4) > critical_value(m, LEVEL):
        return True
    kurtoses = np.linalg.eigvalsh(rest.T @ fourth @ rest) - (d + 2)
    edge = 2 * np.sqrt(m) + TRACY_WIDOM * m ** (-1 / 6)
    return bool(np.abs(kurtoses).max() * np.sqrt(n / (variance + 8)) > edge)


class _AlsoSumming(Rows):
    """The same rows. Their first pass also sums another task."""

    def __init__(self, source: Rows, task: Callable[[Array], Any]) -> None:
        super().__init__(source.n_samples, source.runtime)
        self.source, self.gaps, self.counter = source, source.gaps, source.counter
        self._task, self._sums = task, None

    @property
    def sums(self) -> Any:
        if self._sums is None:
            self.total(lambda _: None)
        return self._sums

    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        if self._sums is not None:
            return self.source.total_numbered(task)
        other = self._task
        total, self._sums = self.source.total_numbered(lambda x, first: (task(x, first), other(x)))
        return total
