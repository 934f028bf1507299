"""Raw counts, whose picture is mostly one of each row's total."""

import numpy as np

from ngca_cli.base.choices import Transform
from ngca_cli.cautions.evidence import DROP, Evidence
from ngca_cli.core.rank import varying_columns
from ngca_cli.errors import Code, Message

FEWEST_COLUMNS = 20
SCREENED_CELLS = 1 << 19
UNEVEN_DEPTHS = 1.5  # the ratio of the totals' upper decile to their lower
DOMINANT = 0.25  # of all counts, in a few columns that each hold ten times an even share
MOST_DOMINANT = 5  # as many as an aligner's tallies


def notes(evidence: Evidence) -> list[Message]:
    """Whole numbers from 0 up, at uneven depths, with no cap and more than Poisson's spread."""
    if evidence.problem.cells.transform:
        return []
    columns = varying_columns(evidence.problem.moments)
    if len(columns) < FEWEST_COLUMNS or np.any(evidence.cells.few.rows[0, columns] % 1):
        return []
    x = evidence.cells.few.rows[: max(SCREENED_CELLS // len(columns), 50), columns]
    if x.min() != 0 or np.any(x % 1):
        return []
    low, high = np.quantile(x.sum(axis=1), [0.1, 0.9])
    # Scores, genotypes and pixels end at a limit that many columns share.
    capped = np.mean(x.max(axis=0) >= 0.9 * x.max()) > 0.2
    dispersed = np.mean(x.var(axis=0) > x.mean(axis=0)) > 0.5
    if capped or not dispersed or high < UNEVEN_DEPTHS * low:
        return []
    cause = "The table looks like raw counts, and its rows have unequal totals."
    return [
        Message(
            Code.RAW_COUNTS,
            cause,
            "If they are counts, --transform counts corrects for the totals.",
        )
    ]


def warnings(evidence: Evidence) -> list[Message]:
    """A few columns that decide the totals by which all the others are scaled."""
    if evidence.problem.cells.transform != Transform.COUNTS:
        return []
    rows = evidence.cells.few.rows
    sums = rows.sum(axis=0) * (np.ptp(rows, axis=0) > 0)  # an ignored column is held constant
    shares = sums / (sums.sum() or 1)
    largest = np.argsort(-shares)[:MOST_DOMINANT]
    largest = largest[shares[largest] > max(10 / len(shares), DOMINANT / 10)]
    if shares[largest].sum() < DOMINANT:
        return []
    cause = (
        f"{evidence.subject(largest, 'hold')} {shares[largest].sum():.0%} of the counts. The rows "
        "are scaled by their totals, so this affects every other column."
    )
    return [
        Message(
            Code.DOMINANT_COUNTS,
            cause,
            "If these are totals and not measurements, --exclude them.",
            DROP,
        )
    ]
