"""Learns a table's outlier score from a sample of it, and says what it has learnt."""

import numpy as np

from ngca_cli.alarms.detector import Detector
from ngca_cli.alarms.distance import Distance
from ngca_cli.alarms.rules import broken_rules
from ngca_cli.alarms.scoring import OutlierScore
from ngca_cli.base.choices import Seek
from ngca_cli.base.wording import counted, listed
from ngca_cli.cautions import dependent_rows
from ngca_cli.core.arrays import Array
from ngca_cli.core.stored import Record
from ngca_cli.engine.rows import Rows
from ngca_cli.errors import Code, Message
from ngca_cli.model.jobs import Components, Findings, Line
from ngca_cli.preparation.learn import Learnt
from ngca_cli.problem import Problem
from ngca_cli.problem.canonical import in_canonical_order
from ngca_cli.problem.size import SAMPLE_CELLS

FOLDS = 5
FEWEST_ROWS = 5_000
ALARMS = 50  # expected among the held-out rows; so many fix the rate to within a seventh
MOST_ROWS = 500_000
TOLERANCE = 1e-7  # of a column's mean: what float32 may change
LISTED_ROWS, PRINTED_ROWS = 20, 6


def fit(components: Components) -> Findings:
    problem, learnt = components.problem, components.learnt
    nothing: Record = {"outlier_threshold": None, "strangest_rows": []}
    if not components.fit.dim:
        return Findings(summary=nothing)
    centred = problem.samples.few.rows - problem.moments.mean
    distances = [Distance.to_middle(centred, components.fit.white_basis), *broken_rules(problem)]
    seeks_outliers = problem.settings.seek == Seek.OUTLIERS
    if not (problem.settings.false_alarms or seeks_outliers):
        return Findings(OutlierScore(distances), nothing)
    detector = _detector(problem, learnt)
    strangest = _strangest_rows(_as_projected(learnt), detector) if seeks_outliers else []
    return Findings(
        OutlierScore(distances, detector),
        {"outlier_threshold": detector.threshold, "strangest_rows": strangest},
        lines=_lines(detector, strangest),
        warnings=_warnings(problem, detector),
    )


def _as_projected(learnt: Learnt) -> Rows:
    """The fitted rows, with their holes filled as those of new rows will be, and not by draws."""
    if learnt.preparation.missing:
        return learnt.raw.mapped(learnt.preparation.apply)
    return learnt.rows


def _detector(problem: Problem, learnt: Learnt) -> Detector:
    rate, mean, runtime = problem.settings.false_alarms, problem.moments.mean, problem.runtime
    runtime.progress.start("Learning what is usual")
    size = int(np.clip(ALARMS / (rate or 1), FEWEST_ROWS, MOST_ROWS))
    drawn = in_canonical_order(problem).samples.random(min(size, SAMPLE_CELLS // len(mean)))
    if learnt.preparation.missing:
        drawn = drawn._replace(rows=_as_projected(learnt).take(drawn.numbers))
    # A held-out row must be as new as tomorrow's: no copy, and no neighbour in time.
    x, numbers = drawn.distinct() if _is_mostly_copies(problem, drawn.rows) else drawn
    order = np.argsort(numbers) if problem.order.is_series else np.arange(len(x))
    folds, as_new = np.array_split(order, min(FOLDS, len(x))), x
    if centring := learnt.preparation.centring:
        # A fitted row drew its group's mean toward itself, and a new one bears that mean's error.
        n, n_groups = problem.rows.n_samples, centring.n_means
        as_new = mean + (x - mean) * np.sqrt((n + n_groups) / (n - n_groups))
    return Detector.of(x, as_new, folds, TOLERANCE * np.abs(mean) + 1e-100, rate, runtime.map)


def _is_mostly_copies(problem: Problem, x: Array) -> bool:
    """Whether most distinct rows are repeated.

    Where only a few rows are very common, as blanks are, they will be common among new rows too.
    """
    if problem.order.copies == 1:
        return False
    counts = np.unique(x @ np.cos(np.arange(x.shape[1])), return_counts=True)[1]
    return bool(np.median(counts) > 1 and len(counts) >= FOLDS)


def _strangest_rows(rows: Rows, detector: Detector) -> list[Record]:
    """The rows of the highest scores, by their numbers in the input. It takes one pass."""
    rows.runtime.progress.start("Scoring the rows", 1)
    places, scores = rows.highest(detector.score, LISTED_ROWS)
    numbers = rows.input_numbers(places).tolist()
    return [
        {"row": row, "outlier_score": score}
        for row, score in zip(numbers, scores.tolist(), strict=True)
    ]


def _lines(detector: Detector, strangest: list[Record]) -> list[Line]:
    lines = []
    if strangest:
        rows = [f"{row['row']} ({row['outlier_score']:.1f})" for row in strangest[:PRINTED_ROWS]]
        lines.append(Line(f"  Rows with the highest outlier scores: {listed(rows)}."))
    if detector.rate:
        text = (
            f"  project --outlier-score will flag scores above {detector.threshold:.2f}, as "
            f"{100 * detector.rate:g}% of good rows have."
        )
        lines.append(Line(text))
    return lines


def _warnings(problem: Problem, detector: Detector) -> list[Message]:
    rate, n_held_out, warnings = detector.rate, detector.n_held_out, list[Message]()
    if rate is None:
        return warnings
    if rate * (n_held_out + 1) < 1:
        cause = (
            f"{counted(n_held_out, 'row')} cannot promise --false-alarms {rate:g}: expect about "
            f"{1 / (n_held_out + 1):.2g}."
        )
        remedy = f"That rate takes {1 / rate:,.0f} rows."
        warnings.append(Message(Code.FEW_ROWS_FOR_RATE, cause, remedy))
    if dependent_rows.may_be_series(problem) and problem.order.has_drift:
        effect = "later rows may give more false alarms than was asked for"
        warnings.append(dependent_rows.drift_warning(effect))
    return warnings
