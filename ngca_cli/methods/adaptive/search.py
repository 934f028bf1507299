"""Where Fisher scoring starts, and how many components there are.

The search runs on a small sample first. While a wanted direction is no more non-Gaussian than
chance allows, it is repeated on a large sample and at last on every row.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.limits import MAX_AUTO_DIM
from ngca_cli.methods.holdout import LEVEL, held_out_search
from ngca_cli.methods.problem import Problem, Record, Stream
from ngca_cli.methods.pursuit import (
    LOW_FREQUENCIES,
    Effort,
    Found,
    Walkers,
    chance_level,
    departure,
    moment_directions,
    pursue,
)

SMALL_SAMPLE = 5_000
ROWS_PER_COLUMN = 100
LARGE_SAMPLE = 100_000
SAMPLE_CELLS = 1 << 24  # bounds a sample's memory, unless the table is very wide
FEWEST_ROWS_PER_COLUMN = 10

THOROUGH = Effort(walkers=192, steps=24, later_steps=10)
MODERATE = Effort(walkers=64, steps=16, later_steps=6)
BRIEF = Effort(walkers=0, steps=4, later_steps=0)


@dataclass(frozen=True)
class Start:
    directions: Array  # (rank, dim), strongest first
    confirmed: int  # how many non-Gaussian directions the data gave evidence of
    rows: Rows  # the fewest on which they showed
    sample: Array
    evidence: list[Record]


def find_start(problem: Problem) -> Start:
    dim, rank, progress = problem.settings.dim, problem.whitening.rank, problem.runtime.progress
    wanted = min(dim or MAX_AUTO_DIM + 1, rank)
    rng, chance = problem.rng(Stream.SEARCH), chance_level(rank)

    progress.start("Measuring skew and kurtosis", 1)
    hints = moment_directions(problem.whitened, min(wanted, 4))
    known = np.empty((rank, 0))
    for rows, sample, effort in _levels(problem):  # noqa: B007  (the last sample is kept)
        progress.start(f"Searching {rows.n_samples:,} rows", effort.passes(dim or 3))
        walkers = Walkers.at(hints, LOW_FREQUENCIES) + Walkers.at(known)
        if effort.walkers:
            walkers += Walkers.at(_odd_columns(problem, rows, wanted), LOW_FREQUENCIES)
        steps = pursue(rows, walkers, rng, effort)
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
    return Start(known[:, :dim], confirmed, rows, sample, evidence)


def _levels(problem: Problem) -> Iterator[tuple[Rows, Array, Effort]]:
    """Ever more rows, each with the largest sample that has been drawn so far."""
    n, rank = problem.rows.n_samples, problem.whitening.rank
    cap = max(SAMPLE_CELLS // rank, FEWEST_ROWS_PER_COLUMN * rank)
    small = min(max(SMALL_SAMPLE, ROWS_PER_COLUMN * rank), cap)
    large = min(LARGE_SAMPLE, cap)
    sample = problem.sample(small, np.float32)
    yield LocalRows.of(sample, problem.runtime), sample, THOROUGH
    if len(sample) < min(n, large):
        sample = problem.sample(large, np.float32)
        yield LocalRows.of(sample, problem.runtime), sample, MODERATE
    if len(sample) < n:
        yield problem.whitened, sample, BRIEF


def _odd_columns(problem: Problem, rows: Rows, count: int) -> Array:
    """The directions of the most non-Gaussian input columns."""
    axes = problem.column_axes
    excess = departure(rows, axes, axes[:, :0]).excess
    return axes[:, np.argsort(-excess)[: count + 2]]


def _while_decisive(steps: Iterator[Found], chance: float, most: int) -> Iterator[Found]:
    """Go on past one failure: a walker may reach a real direction late."""
    failures = 0
    for step in islice(steps, most):
        yield step
        failures += step.excess <= chance
        if failures == 2:
            return
