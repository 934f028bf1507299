"""Checks on rows that played no part in finding a direction."""

from itertools import islice

import numpy as np

from ngca_cli.base.wording import component_names
from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import Departure
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message
from ngca_cli.problem import Problem, RandomStream
from ngca_cli.problem.pursuit import LOW_FREQUENCIES, Effort, Walkers, moment_directions, pursue
from ngca_cli.problem.white_rows import WhiteRows

LEVEL = 0.005
EFFORT = Effort(walkers=64, steps=16, later_steps=6)


def search_half(y: Array, count: int, rng: np.random.Generator, runtime: Runtime) -> Array:
    """Up to `count` directions found in the first half of the shuffled, whitened rows."""
    white = WhiteRows.of_sample(first_half(y), runtime)
    hints = Walkers.at(white.outward(moment_directions(white.rows, min(count, 4))), LOW_FREQUENCIES)
    return np.column_stack([s.direction for s in islice(pursue(white, hints, rng, EFFORT), count)])


def first_half(y: Array) -> Array:
    return y[: len(y) // 2]


def second_half(y: Array) -> Array:
    return y[len(y) // 2 :]


def held_out_search(problem: Problem, y: Array, count: int) -> list[float]:
    """Find directions in one half; on the other, the p-value of each given those before it."""
    directions = search_half(y, count, problem.rng(RandomStream.HOLDOUT), problem.runtime)
    z = (second_half(y) @ directions.astype(y.dtype)).T.astype(float)
    return [float(Departure.of(z[[step]], z[:step]).p_values[0]) for step in range(len(z))]


def each_given_the_rest(z: Array) -> list[Departure]:
    return [Departure.of(z[[row]], np.delete(z, row, axis=0)) for row in range(len(z))]


def gaussian_components_warning(components: list[int], advice: str) -> Message:
    verb = "looks" if len(components) == 1 else "look"
    names = component_names(components)
    cause = f"{names} {verb} Gaussian on held-out rows, and may be noise."
    return Message(Code.GAUSSIAN_COMPONENT, cause, advice)
