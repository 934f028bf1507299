"""Columns that number, time or batch the rows, and measure nothing."""

import re

import numpy as np

from ngca_cli.cautions import classes
from ngca_cli.cautions.evidence import DROP, EXCLUDE, Evidence
from ngca_cli.core.arrays import Array, Mask
from ngca_cli.core.subspace import unit_columns
from ngca_cli.errors import Code, Message

NAME = re.compile(
    r"(?i:(^|[\W_])(id|key|index|idx|row|no|nr|num|number|batch|run|plate|lot|well|sample|subject"
    r"|patient|serial|session|trial|site|fold)s?($|[\W_]))|[a-z]I[dD]$"
)
TIME = re.compile(r"(?i)time|date|year|day|epoch|stamp|elapsed|sec|^t$")
STEADY_SHARE = 0.8  # of a clock's steps, that are its usual one
MOST_BATCHES = 50
UNEVENNESS = 2.0  # times 1/√n: the Kolmogorov distance from uniform that chance allows
RELATED = 0.3  # a correlation with another column that marks a measurement


def warnings(evidence: Evidence) -> list[Message]:
    samples = evidence.cells
    many = evidence.n_levels > classes.most_levels(evidence)
    in_order = np.argsort(samples.few.numbers)
    ordered = many & _never_turns(samples.few.rows[in_order[:20]])
    ordered[ordered] = _never_turns(samples.few.rows[np.ix_(in_order, ordered)])
    counters = [j for j in np.flatnonzero(ordered).tolist() if not _is_sort_key(evidence, j)]
    kinds = dict.fromkeys(counters, "a row number or a time")
    rising = np.mean(np.diff(samples.consecutive[:200], axis=0) >= 0, axis=0) > STEADY_SHARE
    suspect = many & ~ordered & (evidence.drives | rising | _numbers_the_rows(evidence))
    for column in np.flatnonzero(suspect)[:100].tolist():
        if kind := _kind(evidence, column):
            kinds[column] = kind
    if not kinds:
        return []
    kind = next(iter(kinds.values())) if len(set(kinds.values())) == 1 else "ids or times"
    cause = f"{evidence.subject(sorted(kinds), 'look')} like {kind}."
    return [Message(Code.BOOKKEEPING_COLUMN, cause, f"If so, {EXCLUDE}", DROP)]


def _is_sort_key(evidence: Evidence, column: int) -> bool:
    """A measurement by which the table is sorted: it rises unevenly, and others go with it."""
    name, values = evidence.names[column], evidence.cells.consecutive[:, column]
    if NAME.search(name) or TIME.search(name) or _ticks(values) or _ticks(-values):
        return False
    return not (_numbers_the_rows(evidence)[column] or _is_unrelated(evidence, column))


def _never_turns(x: Array) -> Mask:
    return np.all(x[1:] >= x[:-1], axis=0) | np.all(x[1:] <= x[:-1], axis=0)


def _numbers_the_rows(evidence: Evidence) -> Mask:
    """Which columns hold distinct whole numbers whose range is hardly above the number of rows."""
    ranked, n = evidence.ranked, evidence.problem.rows.n_samples
    found = (evidence.n_levels == ranked.shape[1]) & (ranked[:, -1] - ranked[:, 0] < 1.2 * n)
    found &= ranked[:, 0] % 1 == 0
    found[found] = np.all(ranked[found] % 1 == 0, axis=1)
    return found


def _kind(evidence: Evidence, column: int) -> str | None:
    values, levels = evidence.ranked[column], evidence.n_levels[column]
    consecutive = evidence.cells.consecutive[:, column]
    # A measurement by which each group is sorted climbs too, but other columns climb with it.
    if _ticks(consecutive) or (_climbs(consecutive) and _is_unrelated(evidence, column)):
        return "a time or a count that restarts"
    if _numbers_the_rows(evidence)[column]:
        return "a row number or a time"
    if not evidence.drives[column] or np.any(values != np.round(values)):
        return None
    named = bool(NAME.search(evidence.names[column]))
    if not (named or (_is_even(values) and _is_unrelated(evidence, column))):
        return None
    if levels == len(values) or (named and levels > MOST_BATCHES):
        return "an id"
    from_the_start = values[0] in (0, 1) and levels <= MOST_BATCHES
    return "a batch number" if named or from_the_start else None


def _ticks(values: Array) -> bool:
    """Whether most rows rise by the same step."""
    steps = np.diff(values)
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.1 * usual) > STEADY_SHARE)


def _climbs(values: Array) -> bool:
    """Whether it rises by any steps, and only now and then falls, far back."""
    steps = np.diff(values)
    falls = steps[steps < 0]
    rising = np.median(steps) > 0 and np.mean(steps >= 0) > 0.95
    return bool(rising and np.all(falls < -0.3 * np.ptp(values)))


def _is_even(ranked: Array) -> bool:
    expected = (ranked - ranked[0] + 1) / (np.ptp(ranked) + 1)
    observed = np.searchsorted(ranked, ranked, side="right") / len(ranked)
    return bool(np.abs(observed - expected).max() < UNEVENNESS / np.sqrt(len(ranked)))


def _is_unrelated(evidence: Evidence, column: int) -> bool:
    x = evidence.cells.few.rows
    x = unit_columns(x - x.mean(axis=0))
    return bool(np.abs(np.delete(x[:, column] @ x, column)).max(initial=0) < RELATED)
