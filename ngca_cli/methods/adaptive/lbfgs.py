"""L-BFGS on a curved space, with a preconditioner. SciPy's has neither."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array

MEMORY = 7  # as in Ablin, Cardoso and Gramfort (2018)
HALVINGS = 6  # of a step that fails to descend
RESOLVED = 1e-6  # the least change that a value in float32 shows well


@dataclass(frozen=True)
class Slope:
    """An objective near one point."""

    value: float
    gradient: Array
    curvature: Array | float = 1.0  # a guess at the Hessian's diagonal


@dataclass(frozen=True)
class Minimum:
    point: Array
    gain: float  # by which the objective fell


def minimise(
    objective: Callable[[Array], Slope],
    move: Callable[[Array, Array], Array],
    point: Array,
    steps: int,
    tolerance: float,
) -> Minimum:
    """Descend until a step gains less than `tolerance` (Nocedal and Wright 2006, ch. 7).

    `move(point, step)` follows a step, which is shaped like the gradient, within the space.
    """
    here, memory = objective(point), deque[tuple[Array, Array]](maxlen=MEMORY)
    first = here.value
    for _ in range(steps):
        step = -_inverse_hessian_times(here, memory)
        step /= max(float(np.abs(step).max()), 1)  # a turn of over a radian overshoots
        for _ in range(HALVINGS):
            there = objective(moved := move(point, step))
            if (gain := _gain(here, there, step)) > 0:
                break
            step = step / 2
        else:
            if not memory:
                break
            memory.clear()
            continue
        change = there.gradient - here.gradient
        if np.vdot(step, change) > 0:
            memory.append((step, change))
        point, here = moved, there
        if gain < tolerance:
            break
    return Minimum(point, first - here.value)


def _gain(here: Slope, there: Slope, step: Array) -> float:
    """A small one is lost in the values' rounding, but the slopes still show it."""
    if abs(gain := here.value - there.value) > RESOLVED:
        return gain
    return -float(np.vdot(step, here.gradient + there.gradient)) / 2


def _inverse_hessian_times(here: Slope, memory: Sequence[tuple[Array, Array]]) -> Array:
    """The two-loop recursion, applied to the gradient."""
    vector, shares = here.gradient, []
    for step, change in reversed(memory):
        shares.append(np.vdot(step, vector) / np.vdot(step, change))
        vector = vector - shares[-1] * change
    vector = vector / here.curvature
    if memory:
        step, change = memory[-1]
        vector *= np.vdot(step, change) / np.vdot(change, change / here.curvature)
    for (step, change), share in zip(memory, reversed(shares), strict=True):
        vector += (share - np.vdot(change, vector) / np.vdot(step, change)) * step
    return vector
