"""Checks on rows that played no part in finding a direction."""

from itertools import islice

import numpy as np

from ngca_cli.base.wording import component_names
from ngca_cli.core.arrays import Array
from ngca_cli.core.effective_size import distinct_rows
from ngca_cli.core.normality import Departure
from ngca_cli.errors import Code, Message
from ngca_cli.methods.search.pursuit import (
    LOW_FREQUENCIES,
    Effort,
    Walkers,
    both_ends,
    moment_directions,
    moment_sums,
    pursue,
)
from ngca_cli.methods.search.white_rows import WhiteRows
from ngca_cli.problem import Problem
from ngca_cli.problem.samples import RandomStream

LEVEL = 0.005
EFFORT = Effort(walkers=32, steps=14, later_steps=5)


def in_independent_runs(problem: Problem, y: Array) -> Array:
    """The rows of `problem.sample`, arranged so that no run of them gives another run away."""
    if problem.order.is_series:
        y = y[np.argsort(problem.samples.numbers(len(y)))]
    if problem.order.copies > 1:
        y = y[distinct_rows(y.round(4))]  # whitening rounds equal rows differently
    return y


def halves(problem: Problem, y: Array) -> list[Array]:
    y = in_independent_runs(problem, y)
    return np.split(y, [len(y) // 2])


def held_out_search(
    problem: Problem, y: Array, count: int, frame: Array | None = None
) -> list[float]:
    """Find directions in one half; on the other, the p-value of each given those before it.

    `y` is from `problem.sample`, and the search keeps within the orthonormal `frame`.
    """
    frame = np.eye(y.shape[1]) if frame is None else frame
    first, second = (half @ frame.astype(y.dtype) for half in halves(problem, y))
    white = WhiteRows.of_sample(first, problem.runtime)
    moments = moment_directions(white.rows.total(moment_sums), min(count, 4))
    principal = frame.T @ both_ends(np.eye(y.shape[1]), 2)
    hints = Walkers.at(np.hstack([moments, principal]), LOW_FREQUENCIES)
    steps = islice(pursue(white, hints, problem.rng(RandomStream.HOLDOUT), EFFORT), count)
    directions = np.column_stack([step.direction for step in steps])
    z = (second @ directions.astype(y.dtype)).T.astype(float)
    # Copies have gone from the halves already, and a half of a series is as dense as the sample.
    design_effect: Array = np.ones(len(z))
    if problem.order.is_series:
        design_effect = problem.design_effect(frame @ directions, len(y))
    return p_values_in_turn(z, design_effect)


def p_values_in_turn(z: Array, design_effect: Array) -> list[float]:
    """For each row of z (m, n), of "it is Gaussian, and independent of those before it"."""
    tests = (
        Departure.of(z[[step]], z[:step]).discounted(effect, design_effect[:step].max(initial=1))
        for step, effect in enumerate(design_effect)
    )
    return [float(test.p_values[0]) for test in tests]


def each_given_the_rest(z: Array) -> list[Departure]:
    return [Departure.of(z[[row]], np.delete(z, row, axis=0)) for row in range(len(z))]


def gaussian_components_warning(components: list[int], advice: str) -> Message:
    verb = "looks" if len(components) == 1 else "look"
    names = component_names(components)
    cause = f"{names} {verb} Gaussian on held-out rows, and may be noise."
    return Message(Code.GAUSSIAN_COMPONENT, cause, advice)
