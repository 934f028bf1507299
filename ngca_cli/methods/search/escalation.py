"""The non-Gaussian directions that the rows give evidence of, strongest first.

The search starts with a glance at a small sample. While a wanted direction is no more
non-Gaussian than chance allows, it looks harder, then at a large sample, and at last at every row.
A search that only counts may stop before that, and leave the rest to a `Lookout`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import (
    Departure,
    chance_level,
    critical_excess,
    further_critical_excess,
    shape_sums,
)
from ngca_cli.core.stored import Record
from ngca_cli.core.subspace import leading_signs, orthonormalise, unit_columns
from ngca_cli.engine.rows import Rows
from ngca_cli.methods.search.pursuit import (
    INDICES,
    INTACT,
    LOW_FREQUENCIES,
    Effort,
    Summit,
    Walkers,
    both_ends,
    moment_directions,
    moment_sums,
    pursue,
)
from ngca_cli.methods.search.white_rows import WhiteRows
from ngca_cli.problem import Problem
from ngca_cli.problem.samples import RandomStream
from ngca_cli.problem.size import largest_sample

SMALL_SAMPLE = 5_000
ROWS_PER_COLUMN = 40
LARGE_SAMPLE = 32_000
LONG = 50  # times the small sample
SCOUTED_RANK = 40  # past this, a random start all but never lies in a narrow basin
SCREENED_COLUMNS = 2_000
SCREENED_CELLS = 1 << 19
SUMMIT = 3  # times chance; a glance that finds less may stand on the flank of a narrow peak
GLANCE = Effort(walkers=16, steps=10, later_steps=5)
THOROUGH = Effort(walkers=128, steps=20, later_steps=8, scouts=512, patience=2)
MODERATE = Effort(walkers=16, steps=10, later_steps=4)
BRIEF = Effort(walkers=0, steps=2, later_steps=0)


@dataclass(frozen=True)
class Search:
    directions: Array  # (rank, count)
    confirmed: int  # how many of them are beyond doubt
    n_rows: int  # the fewest on which they showed
    sample: Array  # the largest that was drawn
    evidence: list[Record]
    is_provisional: bool  # it has seen only samples, and all the rows may show more
    all_rows: WhiteRows  # for an estimator to finish on


@dataclass(frozen=True)
class Scope:
    """How far a search goes."""

    levels: int | None = None
    may_stop_at_samples: bool = False  # once they have shown some direction
    moments: tuple[Array, Array] | None = None  # the `moment_sums` of all the rows, if known


FULL, ONE_GLANCE = Scope(), Scope(levels=1)


def find_directions(problem: Problem, dim: int | None, scope: Scope = FULL) -> Search:
    """Searches for `dim` directions and one more, or with None for as many as there are."""
    found, counts, sample, is_provisional = _escalate(problem, dim, scope)
    confirmed = counts[max(counts)]
    alone, level = _confirming_levels(problem, max(counts))
    evidence = [
        {
            "step": number + 1,
            "rows": max(counts),
            "excess": step.excess,
            "chance_level": level if number or confirmed > 1 else alone,
            "held_out_p": None,  # summary.json keeps the field, for scripts that read it
            "non_gaussian": number < confirmed,
        }
        for number, step in enumerate(found)
    ]
    directions = orthonormalise(np.column_stack([step.direction for step in found]))
    wanted = dim or confirmed
    n_rows = min((rows for rows, count in counts.items() if count >= wanted), default=max(counts))
    all_rows = WhiteRows.of_all(problem.rows, problem.whitening)
    return Search(directions, confirmed, n_rows, sample, evidence, is_provisional, all_rows)


def _confirming_levels(problem: Problem, n_rows: int) -> tuple[float, float]:
    """The excess that confirms one direction alone, and each of several.

    A sample must leave no doubt, since more rows could settle it. All the rows get a test.
    """
    rank = problem.whitening.rank
    if n_rows < problem.rows.n_samples:
        return chance_level(rank), chance_level(rank)
    n_distinct = n_rows / problem.order.copies
    return critical_excess(rank, n_distinct), further_critical_excess(rank, n_distinct)


def _escalate(
    problem: Problem, dim: int | None, scope: Scope
) -> tuple[list[Summit], dict[int, int], Array, bool]:
    """The directions, the decisive on each number of rows, the largest sample, and whether it has
    stopped at the samples."""
    n, rank = problem.rows.n_samples, problem.whitening.rank
    wanted = min(dim or problem.settings.max_dim + 1, rank)
    rng, chance = problem.rng(RandomStream.SEARCH), chance_level(rank)
    found: list[Summit] = []
    counts, measured, may_stop = dict[int, int](), 0, scope.may_stop_at_samples and not dim
    starts = _starts(problem, min(wanted, 4))
    for white, sample, effort in islice(_levels(problem), scope.levels):
        spares_a_pass = may_stop and (not counts or counts[max(counts)] > 0)
        if effort is BRIEF and spares_a_pass:
            return found, counts, sample, True
        # A glance may be all it takes, and then a pass over a long table would be wasted.
        spares_a_pass |= effort is GLANCE and LONG * len(sample) < n
        size = len(sample) if spares_a_pass and not scope.moments else n
        if measured < size:
            problem.runtime.progress.start("Measuring skew and kurtosis", 1)
            rows = white.rows if size == len(sample) else all_in_float32(problem)
            sums = scope.moments or rows.total(moment_sums)
            (hints, shapes), measured = _hints(sums, starts, min(wanted, 4)), size
        problem.runtime.progress.start(
            f"Searching {white.n_samples:,} rows", effort.passes(dim or 3)
        )
        walkers = hints if effort.walkers else shapes
        if found:
            known = np.column_stack([step.direction for step in found])
            walkers = walkers.outside(known[:, : sum(s.excess > chance for s in found)], INTACT)
            walkers += Walkers(known, np.array([step.index for step in found]))
        steps = _discounted(problem, pursue(white, walkers, rng, effort), white.n_samples)
        alone, level = _confirming_levels(problem, white.n_samples)
        found = list(
            islice(steps, wanted + 1)
            if dim
            else _while_decisive(steps, level, wanted, effort.patience)
        )
        found.sort(key=lambda step: -step.excess)
        count = sum(step.excess > level for step in found)
        counts[white.n_samples] = count if count > 1 or found[0].excess > alone else 0
        bar = max(chance, alone) * (SUMMIT if effort is GLANCE and rank <= SCOUTED_RANK else 1)
        if sum(step.excess > bar for step in found) >= wanted:
            break
    return found, counts, sample, False


def all_in_float32(problem: Problem) -> Rows:
    return problem.rows.mapped(problem.whitening.in_float32(problem.moments.deviation))


def _levels(problem: Problem) -> Iterator[tuple[WhiteRows, Array, Effort]]:
    """The search's stages, of ever more effort and rows, each with the largest sample so far."""
    n, rank = problem.rows.n_samples, problem.whitening.rank
    small = min(max(SMALL_SAMPLE, ROWS_PER_COLUMN * rank), largest_sample(rank))
    large = min(LARGE_SAMPLE, largest_sample(rank))

    def drawn(size: int) -> tuple[WhiteRows, Array]:
        y = problem.sample(size, np.float32)
        return (WhiteRows.of_sample if len(y) < n else WhiteRows.as_given)(y, problem.runtime), y

    white, sample = drawn(small)
    yield white, sample, GLANCE
    yield white, sample, THOROUGH if rank <= SCOUTED_RANK else replace(THOROUGH, scouts=0)
    if len(sample) < min(n, large):
        white, sample = drawn(large)
        yield white, sample, MODERATE
    if len(sample) < n:
        yield WhiteRows.of_all(problem.rows, problem.whitening), sample, BRIEF


def _hints(sums: tuple[Array, Array], starts: Array, count: int) -> tuple[Walkers, Walkers]:
    """All the promising starts, and of those the few that these `moment_sums` point to."""
    moments = moment_directions(sums, count)
    # Each gets the index that suits it: light tails, heavy tails, skew.
    ends = moments.shape[1] // 2
    kinds = np.minimum(np.arange(moments.shape[1]) // max(ends, 1), 2)
    shapes = Walkers(unit_columns(moments), INDICES[kinds])
    return Walkers.at(np.hstack([moments, starts]), LOW_FREQUENCIES), shapes


def _starts(problem: Problem, count: int) -> Array:
    """Among many columns, random starts miss a signal of large variance, or one along a column."""
    axes = both_ends(np.eye(problem.whitening.rank), count)
    return np.hstack([axes, _odd_columns(problem, count), _among_principal(problem, count + 2)])


def _among_principal(problem: Problem, count: int) -> Array:
    """A glance within the principal components above the noise, where there is less to search."""
    size, rank = problem.n_principal, problem.whitening.rank
    if not 1 < size < rank:
        return np.empty((rank, 0))
    y = problem.sample(len(problem.samples.few.rows), np.float32)[:, :size]
    white, rng = WhiteRows.of_sample(y, problem.runtime), problem.rng(RandomStream.SEARCH)
    starts = np.hstack(
        [moment_directions(white.rows.total(moment_sums), 2), both_ends(np.eye(size), 2)]
    )
    steps = islice(pursue(white, Walkers.at(starts, LOW_FREQUENCIES), rng, GLANCE), count)
    return np.eye(rank, size) @ np.column_stack([step.direction for step in steps])


def _odd_columns(problem: Problem, count: int) -> Array:
    """The directions of the most non-Gaussian input columns."""
    columns = problem.whitening.columns[:SCREENED_COLUMNS]
    x = problem.samples.few.rows[: SCREENED_CELLS // len(columns), columns].T
    x = (x - x.mean(axis=1, keepdims=True)) / np.maximum(x.std(axis=1, keepdims=True), 1e-150)
    excess = Departure.from_sums(shape_sums(x.astype(np.float32), x[:0])).excess
    least_gaussian = np.argsort(-excess)[: count + 2]
    axes = problem.whitening.column_axes(problem.moments.deviation)[:, least_gaussian]
    return axes * leading_signs(axes)


def _discounted(problem: Problem, steps: Iterator[Summit], n_rows: int) -> Iterator[Summit]:
    of_earlier = 1.0
    for step in steps:
        (design_effect,) = problem.design_effect(step.direction[:, None], n_rows)
        yield replace(step, departure=step.departure.discounted(design_effect, of_earlier))
        of_earlier = max(of_earlier, design_effect)


def _while_decisive(
    steps: Iterator[Summit], chance: float, most: int, patience: int
) -> Iterator[Summit]:
    failures = 0
    for step in islice(steps, most):
        yield step
        failures += step.excess <= chance
        if failures == patience:
            return
