"""An order of the kept rows that is the same whatever the columns' order, signs and units."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ngca_cli.core.arrays import Array, slabs
from ngca_cli.engine.sampling import Drawn
from ngca_cli.problem import Problem


def in_canonical_order(problem: Problem, seed: int = 0) -> Problem:
    """The problem under this seed, with its kept rows sorted by their lengths and then shuffled.

    If all the rows were kept, its `rows` are in that order too, and so have lost their numbers.
    """
    lengths = _row_lengths(problem)

    def sort_keys(x: Array) -> Array:
        return np.column_stack([lengths(x), problem.principal(x)[:, 0]])

    samples = replace(problem.samples, seed=seed).shuffled_from(sort_keys)
    settings = replace(problem.settings, seed=seed)
    return replace(problem, rows=samples.all_rows, settings=settings, samples=samples)


def canonical_sample(problem: Problem) -> Drawn:
    """About as many rows as were kept, chosen by their lengths. A long table takes a pass."""
    return problem.samples.by_value(_row_lengths(problem))


def _row_lengths(problem: Problem) -> Callable[[Array], Array]:
    """A function that gives each row's mean square in the standardised columns."""
    mean, columns = problem.moments.mean, problem.principal.columns
    weights = np.zeros(len(mean))
    weights[columns] = problem.moments.deviation[columns] ** -2 / len(columns)
    return lambda x: np.concatenate([np.square(part - mean) @ weights for part in slabs(x)])
