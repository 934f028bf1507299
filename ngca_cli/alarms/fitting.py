"""Learns a table's outlier score from a sample of it, and says what it has learnt."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ngca_cli.alarms import promise, series
from ngca_cli.alarms.detector import Detector
from ngca_cli.alarms.distance import Distance
from ngca_cli.alarms.rules import broken_rules
from ngca_cli.alarms.scoring import OutlierScore
from ngca_cli.base.choices import Seek
from ngca_cli.base.wording import listed, quoted_list
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.stored import Record
from ngca_cli.engine.rows import Rows
from ngca_cli.errors import Code, Message
from ngca_cli.model.jobs import Components, Findings, Line
from ngca_cli.preparation.coded import source_names
from ngca_cli.preparation.learn import Learnt
from ngca_cli.problem import Problem
from ngca_cli.problem.canonical import in_canonical_order
from ngca_cli.problem.size import SAMPLE_CELLS

FEWEST_ROWS = 5_000
ALARMS = 50  # expected among the held-out rows; so many fix the rate to within a seventh
SERIAL_ROWS = 4  # times as many are taken of a series, whose alarms come in runs
RUN_ROWS = 100  # a longer series is sampled in runs of so many
MOST_ROWS = 500_000
FEWEST_TRIED = 30  # rows of a series; with fewer, its rate is not tried
TOLERANCE = 1e-7  # of a column's mean: what float32 may change
LISTED_ROWS, PRINTED_ROWS = 20, 6


def fit(components: Components) -> Findings:
    problem, learnt, settings = components.problem, components.learnt, components.problem.settings
    summary: Record = {"outlier_threshold": None, "strangest_rows": [], "drifting_columns": []}
    if not components.fit.dim:
        return Findings(summary=summary)
    centred = problem.samples.few.rows - problem.moments.mean
    distances = [Distance.to_middle(centred, components.fit.white_basis), *broken_rules(problem)]
    rate, seeks_outliers = settings.false_alarms, settings.seek == Seek.OUTLIERS
    if not (rate or seeks_outliers):
        return Findings(OutlierScore(distances), summary)
    problem.runtime.progress.start("Fitting the outlier score")
    lines, notes, warnings, watch = list[Line](), list[Message](), list[Message](), None
    if seeks_outliers or not settings.series:
        detector, held_out = _of_independent_rows(problem, learnt)
    if seeks_outliers:
        summary["strangest_rows"] = strangest = _strangest_rows(learnt.as_projected, detector)
        rows = [f"{row['row']} ({row['outlier_score']:.1f})" for row in strangest[:PRINTED_ROWS]]
        lines.append(Line(f"  Rows with the highest outlier scores: {listed(rows)}."))
    if not rate:
        return Findings(OutlierScore(distances, detector), summary, lines=lines)
    if settings.series:
        runs = _runs(problem, learnt)
        detector, watch, held_out = _of_series(problem, learnt, runs)
        names = source_names(components.names, learnt.preparation.coded)
        summary["drifting_columns"] = [*dict.fromkeys(names[j] for j in watch.drifting)]
        notes, warnings = _drift_notes(summary["drifting_columns"]), _trial(problem, learnt, runs)
    detector = detector.with_threshold(held_out, rate, is_series=watch is not None)
    summary["outlier_threshold"] = detector.threshold
    text = (
        f"will flag rows that score above {detector.threshold:.2f}. That includes about "
        f"{100 * rate:g}% of ordinary rows"
    )
    lines.append(Line(f"  project --outlier-score {text}."))
    n, width = problem.rows.n_samples, len(components.names)
    warnings += promise.on_few_rows(detector, n, width, is_capped=n > SAMPLE_CELLS // width)
    warnings += promise.on_alike_rows(problem) + promise.on_unequal_spreads(components)
    part = OutlierScore(distances, detector, watch)
    return Findings(part, summary, lines=lines, notes=notes, warnings=warnings)


def _sample_size(problem: Problem, factor: int = 1) -> int:
    size = factor * max(ALARMS / (problem.settings.false_alarms or 1), FEWEST_ROWS)
    return int(min(size, MOST_ROWS, SAMPLE_CELLS // len(problem.moments.mean)))


def _of_independent_rows(problem: Problem, learnt: Learnt) -> tuple[Detector, Array]:
    drawn = in_canonical_order(problem).samples.random(_sample_size(problem))
    if learnt.preparation.missing:
        drawn = drawn._replace(rows=learnt.as_projected.take(drawn.numbers))
    # A held-out row must be as new as tomorrow's: no copy, and no neighbour in time.
    x, numbers = drawn.distinct() if _is_mostly_copies(problem, drawn.rows) else drawn
    order = np.argsort(numbers) if problem.order.is_series else np.arange(len(x))
    return _detector(problem, learnt, x, np.array_split(order, min(series.FOLDS, len(x))))


def _detector(
    problem: Problem, learnt: Learnt, x: Array, folds: Sequence[Indices]
) -> tuple[Detector, Array]:
    as_new, tolerance = x, TOLERANCE * np.abs(problem.moments.mean) + 1e-100
    if centring := learnt.preparation.centring:
        # A fitted row drew its group's mean toward itself, and a new one bears that mean's error.
        n, n_groups, mean = problem.rows.n_samples, centring.n_means, x.mean(axis=0)
        as_new = mean + (x - mean) * np.sqrt((n + n_groups) / (n - n_groups))
    return Detector.of(x, as_new, folds, tolerance, problem.runtime.map)


def _runs(problem: Problem, learnt: Learnt) -> list[Array]:
    """The whole series, or else evenly spaced runs of its rows. It takes one pass."""
    n, size = problem.rows.n_samples, _sample_size(problem, SERIAL_ROWS)
    length = n if n <= size else min(RUN_ROWS, size)
    starts = np.linspace(0, n - length, min(size, n) // length).astype(np.int64)
    numbers = (starts[:, None] + np.arange(length)).ravel()
    return np.split(learnt.as_projected.take(numbers), len(starts))


def _of_series(
    problem: Problem, learnt: Learnt, runs: list[Array]
) -> tuple[Detector, series.Watch, Array]:
    x = np.vstack(runs)
    n_jumps = min(learnt.n_files - 1, len(x) // RUN_ROWS)
    return series.learn(
        runs, series.drifting_columns(x), n_jumps, partial(_detector, problem, learnt)
    )


def _trial(problem: Problem, learnt: Learnt, runs: list[Array]) -> list[Message]:
    """Learns from the first two thirds of the rows, and counts the alarms in the last."""
    if len(runs) < 3:
        runs = [part for run in runs for part in np.array_split(run, 3)]
    earlier, later = runs[: 2 * len(runs) // 3], runs[2 * len(runs) // 3 :]
    if sum(map(len, runs)) < FEWEST_TRIED or not problem.settings.false_alarms:
        return []
    detector, watch, held_out = _of_series(problem, learnt, earlier)
    detector = detector.with_threshold(held_out, problem.settings.false_alarms, is_series=True)
    followed = [series.Memory(watch, detector.reference).follow(run) for run in later]
    x, averages = map(np.vstack, zip(*followed, strict=True))
    scores = np.maximum(detector.score(x), watch.averages.score(averages))
    n_flagged = int(np.sum(scores > detector.threshold))
    return promise.on_later_rows(detector, n_flagged, len(x), series.SPAN)


def _drift_notes(names: list[str]) -> list[Message]:
    if not names:
        return []
    verb, own = ("drifts", "its") if len(names) == 1 else ("drift", "their")
    cause = (
        f"{quoted_list(names)} {verb} too slowly for the fit to know {own} range, so the alarms "
        f"watch only {own} changes from row to row, and will miss a slow fault there."
    )
    return [
        Message(Code.DRIFTING_COLUMNS, cause, "A longer period without faults may show the range.")
    ]


def _is_mostly_copies(problem: Problem, x: Array) -> bool:
    """Whether most distinct rows are repeated.

    Where only a few rows are very common, as blanks are, they will be common among new rows too.
    """
    if problem.order.copies == 1:
        return False
    counts = np.unique(x @ np.cos(np.arange(x.shape[1])), return_counts=True)[1]
    return bool(np.median(counts) > 1 and len(counts) >= series.FOLDS)


def _strangest_rows(rows: Rows, detector: Detector) -> list[Record]:
    """The rows of the highest scores, by their numbers in the input. It takes one pass."""
    rows.runtime.progress.start("Scoring the rows", 1)
    places, scores = rows.highest(detector.score, LISTED_ROWS)
    numbers = rows.input_numbers(places).tolist()
    return [
        {"row": row, "outlier_score": score}
        for row, score in zip(numbers, scores.tolist(), strict=True)
    ]
