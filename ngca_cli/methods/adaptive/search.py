"""Where Fisher scoring starts, and how many components there are.

The search runs on a small sample first. While a wanted direction is no more non-Gaussian than
chance allows, it is repeated on a large sample and at last on every row.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ngca_cli.base.limits import MAX_AUTO_DIM
from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import Departure
from ngca_cli.problem import Problem, RandomStream
from ngca_cli.problem.pursuit import (
    LOW_FREQUENCIES,
    Effort,
    Found,
    Walkers,
    chance_level,
    departure,
    moment_directions,
    pursue,
)
from ngca_cli.problem.result import Record
from ngca_cli.problem.split_half import LEVEL, held_out_search
from ngca_cli.problem.white_rows import WhiteRows

SMALL_SAMPLE = 5_000
ROWS_PER_COLUMN = 100
LARGE_SAMPLE = 100_000
SPIKY = 0.5  # a Laplace variable has a bulk of 0.8, and Student's t₃ of 0.65

THOROUGH = Effort(walkers=192, steps=24, later_steps=10)
MODERATE = Effort(walkers=64, steps=16, later_steps=6)
BRIEF = Effort(walkers=0, steps=4, later_steps=0)


@dataclass(frozen=True)
class Start:
    directions: Array  # (rank, dim), strongest first
    confirmed: int  # how many non-Gaussian directions the data gave evidence of
    n_rows: int  # the fewest on which they showed
    sample: Array
    evidence: list[Record]


def find_start(problem: Problem) -> Start:
    dim, rank, progress = problem.settings.dim, problem.whitening.rank, problem.runtime.progress
    wanted = min(dim or MAX_AUTO_DIM + 1, rank)
    rng, chance = problem.rng(RandomStream.SEARCH), chance_level(rank)

    progress.start("Measuring skew and kurtosis", 1)
    hints = moment_directions(problem.whitened, min(wanted, 4))
    known: Array = np.empty((rank, 0))
    for white, sample, effort in _levels(problem):  # noqa: B007  (the last sample is kept)
        rows = white.rows
        progress.start(f"Searching {rows.n_samples:,} rows", effort.passes(dim or 3))
        walkers = Walkers.at(hints, LOW_FREQUENCIES) + Walkers.at(known)
        if effort.walkers:
            walkers += Walkers.at(_odd_columns(problem, white, wanted), LOW_FREQUENCIES)
        steps = pursue(white, walkers, rng, effort)
        found = list(islice(steps, wanted + 1) if dim else _while_decisive(steps, chance, wanted))
        found.sort(key=lambda step: -step.excess)
        known = np.column_stack([step.direction for step in found])
        decisive = sum(step.excess > chance for step in found)
        if decisive >= wanted:
            break

    p_values: list[float] = []
    if dim is None or decisive < dim:
        progress.start("Testing on held-out rows", MODERATE.passes(len(found)))
        p_values = held_out_search(problem, sample, len(found))
    confirmed = max(decisive, sum(p < LEVEL for p in p_values))
    dim = dim or min(confirmed, MAX_AUTO_DIM)
    evidence = [
        {
            "step": number + 1,
            "rows": rows.n_samples,
            "excess": step.excess,
            "chance_level": chance,
            "held_out_p": p_values[number] if number < len(p_values) else None,
            "non_gaussian": number < confirmed,
        }
        for number, step in enumerate(found)
    ]
    if decisive > dim:
        known = _most_telling(problem, white, walkers + Walkers.at(known), dim, effort)
    return Start(known[:, :dim], confirmed, rows.n_samples, sample, evidence)


def _most_telling(
    problem: Problem, white: WhiteRows, hints: Walkers, dim: int, effort: Effort
) -> Array:
    """Choose among more non-Gaussian directions than were asked for.

    In real tables the most extreme ones are artefacts: the rounding left over between nearly
    collinear columns, or a spike that a few rows carry. So the evidence beyond chance is weighted
    by how strongly a direction shows in the columns, and by how many rows share its variance.
    """
    chance = chance_level(problem.whitening.rank)

    def merit(directions: Array, shape: Departure) -> Array:
        visibility = np.linalg.norm(problem.column_axes.T @ directions, axis=0)
        weight = visibility * np.minimum(shape.bulk / SPIKY, 1)
        return (shape.excess - chance) * np.where(shape.excess > chance, weight, 1)

    effort = MODERATE if effort.walkers else effort
    problem.runtime.progress.start("Choosing among directions", effort.passes(dim))
    steps = pursue(white, hints, problem.rng(RandomStream.SEARCH), effort, merit)
    return np.column_stack([step.direction for step in islice(steps, dim)])


def _levels(problem: Problem) -> Iterator[tuple[WhiteRows, Array, Effort]]:
    """Ever more rows, each with the largest sample that has been drawn so far."""
    n, rank = problem.rows.n_samples, problem.whitening.rank
    cap = problem.largest_sample
    small = min(max(SMALL_SAMPLE, ROWS_PER_COLUMN * rank), cap)
    large = min(LARGE_SAMPLE, cap)
    sample = problem.sample(small, np.float32)
    yield WhiteRows.of_sample(sample, problem.runtime), sample, THOROUGH
    if len(sample) < min(n, large):
        sample = problem.sample(large, np.float32)
        yield WhiteRows.of_sample(sample, problem.runtime), sample, MODERATE
    if len(sample) < n:
        yield WhiteRows.of_all(problem.whitened, rank), sample, BRIEF


def _odd_columns(problem: Problem, white: WhiteRows, count: int) -> Array:
    """The directions of the most non-Gaussian input columns."""
    axes = problem.column_axes
    excess = departure(white.rows, white.inward(axes), axes[:, :0]).excess
    return axes[:, np.argsort(-excess)[: count + 2]]


def _while_decisive(steps: Iterator[Found], chance: float, most: int) -> Iterator[Found]:
    """Go on past one failure: a walker may reach a real direction late."""
    failures = 0
    for step in islice(steps, most):
        yield step
        failures += step.excess <= chance
        if failures == 2:
            return
