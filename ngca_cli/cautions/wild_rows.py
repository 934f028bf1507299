"""A few rows that carry a component, or that drown the other directions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ngca_cli.base.wording import component_name, counted, listed
from ngca_cli.cautions.evidence import Evidence
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact, centred_times, dense
from ngca_cli.core.outlier_limit import CORE_QUANTILE, CORE_SHARE
from ngca_cli.core.subspace import unit_columns
from ngca_cli.engine.rows import Highest
from ngca_cli.errors import Code, Message
from ngca_cli.problem import Problem

FAR = 6  # deviations of the central rows
# Of a variance, what far rows may own: in the picture, in a later component, and in the table.
PICTURE_SHARE, LATER_SHARE, TABLE_SHARE = 0.4, 0.9, 0.3
MOST_WILD = 0.12  # of the rows; more are a cluster
SUSPICIOUS = 0.6  # times the allowed share, from which on every row is looked at
SCREENED_CELLS = 1 << 20
INSPECTED_ROWS = 200
NAMED_ROWS = 6
FEWEST_EVENTS = 5


@dataclass(frozen=True)
class WildRows:
    rows: Indices  # the farthest first
    farthest: Array  # the values of the first few
    victim: str
    share: float  # of the victim's variance


@dataclass(frozen=True)
class Suspect:
    victim: str
    frame: Array
    centre: Array
    limit: float  # of a usual row's squared distance
    variance: float
    allowed: float  # the share of that which far rows may own


def find(evidence: Evidence) -> WildRows | None:
    """The far rows that carry the whole table's variance, or else the first such component's."""
    problem, whitening = evidence.problem, evidence.problem.whitening
    sample = (
        problem.samples.few.rows[: max(SCREENED_CELLS // len(whitening.mean), 500)] - whitening.mean
    )
    candidates = [("The table", whitening.matrix, TABLE_SHARE)] if whitening.rank > 1 else []
    candidates += [
        (component_name(j), axis[:, None], PICTURE_SHARE if j < 2 else LATER_SHARE)
        for j, axis in enumerate(evidence.basis.T)
    ]
    if evidence.basis.shape[1] > 1:  # they may lie between the picture's axes
        picture = sample @ evidence.basis[:, :2]
        farthest = unit_columns(picture[np.argmax(np.linalg.norm(picture, axis=1)), :, None])
        candidates.append(
            ("A direction in the picture", evidence.basis[:, :2] @ farthest, LATER_SHARE)
        )
    suspects = [*filter(None, (_suspected(sample, *candidate) for candidate in candidates))]
    for suspect, (rows, far, farthest) in zip(suspects, _far_rows(problem, suspects), strict=True):
        share = far.sum() / (problem.rows.n_samples * suspect.variance)
        if share > suspect.allowed and not (problem.order.is_series and _recur_in_runs(rows)):
            return WildRows(
                rows[np.argsort(-far, kind="stable")], farthest, suspect.victim, float(share)
            )
    return None


def _suspected(sample: Array, victim: str, frame: Array, allowed: float) -> Suspect | None:
    z = sample @ frame
    centre = np.median(z, axis=0)
    squares, total = np.sum((z - centre) ** 2, axis=1), len(centre) + centre @ centre
    # A Gaussian's radius exceeds its usual value by less, the more dimensions it has.
    reach = 1 + (FAR / CORE_QUANTILE - 1) / len(centre) ** 0.25
    limit = reach**2 * np.quantile(squares, CORE_SHARE)
    unseen = 1 - np.mean(squares * (squares <= limit)) / total
    if limit > 0 and np.mean(squares > limit) <= MOST_WILD and unseen > SUSPICIOUS * allowed:
        return Suspect(victim, frame, centre, float(limit), float(total), allowed)
    return None


def _recur_in_runs(rows: Indices) -> bool:
    """Whether these rows come in many runs, as beats and blinks do. A glitch is brief or rare."""
    runs = 1 + np.count_nonzero(np.diff(rows) > 1)
    return bool(FEWEST_EVENTS <= runs <= len(rows) / 2)


def _far_rows(problem: Problem, suspects: list[Suspect]) -> list[tuple[Indices, Array, Array]]:
    """One pass for all: each one's far rows, their squared distances, and the farthest's values."""
    mean = problem.moments.mean

    def far(block: Compact, first_row: int) -> tuple[Any, ...]:
        found, count = [], min(INSPECTED_ROWS, SCREENED_CELLS // len(mean))
        for suspect in suspects:
            z = centred_times(block, mean, suspect.frame)
            squares = np.sum((z - suspect.centre) ** 2, axis=1)
            beyond = np.flatnonzero(squares > suspect.limit)
            top = beyond[np.argsort(-squares[beyond], kind="stable")[:count]]
            farthest = Highest(dense(block[top]), squares[top], count)
            found.append(([first_row + beyond], [squares[beyond]], farthest))
        return tuple(found)

    if not suspects:
        return []
    problem.runtime.progress.start("Looking for extreme rows", 1)
    each = problem.rows.compact.total_numbered(far)
    return [
        (np.concatenate(rows), np.concatenate(squares), top.items) for rows, squares, top in each
    ]


def warning(evidence: Evidence, found: WildRows) -> Message:
    rows = _named(evidence.problem.rows.input_numbers(found.rows))
    cause = (
        f"{found.victim} owes {found.share:.0%} of its variance to "
        f"{counted(len(found.rows), 'row')}: {rows}."
    )
    remedy = "--robust leaves such rows out of the fit, if they are errors."
    if evidence.problem.settings.robust:
        remedy = "--seek clusters ignores heavy tails."
    return Message(Code.WILD_ROWS, cause, remedy)


def _named(numbers: Indices) -> str:
    shown = [*map(str, np.sort(numbers[:NAMED_ROWS]))]
    return listed(shown + [""] * (len(numbers) - len(shown)), NAMED_ROWS)


def notes(evidence: Evidence) -> list[Message]:
    if not evidence.problem.settings.robust:
        return []
    rows = evidence.problem.cells.wild_rows
    which = f": {_named(rows)}" if len(rows) else ""
    cause = f"--robust left {counted(len(rows), 'extreme row')} out of the fit{which}."
    return [Message(Code.WILD_ROWS_LEFT_OUT, cause)]
