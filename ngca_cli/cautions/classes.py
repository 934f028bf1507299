"""Columns of a few values, such as a class that was left among the features."""

import re

import numpy as np

from ngca_cli.base.wording import counted
from ngca_cli.cautions.evidence import DROP, EXCLUDE, Evidence
from ngca_cli.errors import Code, Message

DISCRETE_LEVELS = 12
CLASS_NAME = re.compile(r"(class|label|target|category|cluster|group|species)s?(_?id)?|y", re.I)


def most_levels(evidence: Evidence) -> int:
    return min(DISCRETE_LEVELS, len(evidence.cells.few.rows) // 4)


def warnings(evidence: Evidence) -> list[Message]:
    levels, found = evidence.n_levels, []
    discrete = (levels > 1) & (levels <= most_levels(evidence))
    discrete[evidence.problem.cells.coded] = False
    # Where most columns are scores or counts, that one of them leads is no news.
    news = discrete & evidence.drives & ((levels == 2) | (2 * levels < np.median(levels)))
    if len(driving := np.flatnonzero(news)):
        cause = (
            f"{evidence.subject(driving, 'take')} only {counted(levels[driving].max(), 'value')} "
            f"and {'drives' if len(driving) == 1 else 'drive'} {evidence.driven_by(driving)}."
        )
        remedy = f"If {'it' if len(driving) == 1 else 'one'} is a class or a code, {EXCLUDE}"
        found.append(Message(Code.DISCRETE_COLUMN, cause, remedy, DROP))
    others = np.flatnonzero(discrete & ~news).tolist()
    if named := [j for j in others if CLASS_NAME.fullmatch(evidence.names[j])]:
        cause = f"{evidence.subject(named, 'look')} like a class."
        found.append(Message(Code.CLASS_COLUMN, cause, f"If so, {EXCLUDE}", DROP))
    return found
