"""The outlier score of a table, from a sample of it, and its strangest rows."""

import numpy as np

from ngca_cli.base.wording import counted
from ngca_cli.core.arrays import Array
from ngca_cli.core.watch import Watch
from ngca_cli.errors import Code, Message
from ngca_cli.problem import SAMPLE_CELLS, Problem
from ngca_cli.problem.result import Record

FOLDS = 5
FEWEST_ROWS = 5_000
ALARMS = 50  # among the held-out rows, which fix the rate to within a seventh
MOST_ROWS = 500_000
TOLERANCE = 1e-7  # of a column's mean: what float32 may change
LISTED_ROWS = 20


def watch_of(problem: Problem) -> Watch:
    rate, mean, runtime = problem.settings.false_alarms, problem.moments.mean, problem.runtime
    runtime.progress.start("Learning what is usual")
    size = int(np.clip(ALARMS / (rate or 1), FEWEST_ROWS, MOST_ROWS))
    drawn = problem.with_seed(0).samples.random(min(size, SAMPLE_CELLS // len(mean)))
    if projected := problem.cells.projected:
        drawn = drawn._replace(rows=projected.take(drawn.numbers))
    # A held-out row must be as new as tomorrow's: no copy, and no neighbour in time.
    x, numbers = drawn.distinct() if _has_stray_copies(problem, drawn.rows) else drawn
    order = np.argsort(numbers) if problem.order.is_series else np.arange(len(x))
    folds = np.array_split(order, min(FOLDS, len(x)))
    # A fitted row drew its group's mean toward itself, and a new one bears that mean's error.
    n, groups = problem.rows.n_samples, problem.cells.n_groups
    as_new = mean + (x - mean) * np.sqrt((n + groups) / (n - groups)) if groups else x
    return Watch.of(x, as_new, folds, TOLERANCE * np.abs(mean) + 1e-100, rate, runtime.map)


def _has_stray_copies(problem: Problem, x: Array) -> bool:
    """Of most rows. Where a few rows are very common, as blanks are, new rows will be so too."""
    if problem.order.copies == 1:
        return False
    counts = np.unique(x @ np.cos(np.arange(x.shape[1])), return_counts=True)[1]
    return bool(np.median(counts) > 1 and len(counts) >= FOLDS)


def strangest_rows(problem: Problem, watch: Watch) -> list[Record]:
    """One pass."""
    problem.runtime.progress.start("Scoring the rows", 1)
    rows, scores = (problem.cells.projected or problem.rows).highest(watch.score, LISTED_ROWS)
    numbers = problem.rows.input_numbers(rows).tolist()
    return [
        {"row": row, "outlier_score": score}
        for row, score in zip(numbers, scores.tolist(), strict=True)
    ]


def warnings(watch: Watch) -> list[Message]:
    if watch.rate is None or watch.rate * (watch.n_held_out + 1) >= 1:
        return []
    cause = (
        f"{counted(watch.n_held_out, 'row')} cannot promise --false-alarms {watch.rate:g}: expect "
        f"about {1 / (watch.n_held_out + 1):.2g}."
    )
    return [Message(Code.FEW_ROWS_FOR_RATE, cause, f"That rate takes {1 / watch.rate:,.0f} rows.")]
