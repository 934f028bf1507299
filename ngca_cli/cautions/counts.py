"""Raw counts, whose picture is mostly one of each row's total."""

import numpy as np

from ngca_cli.cautions.evidence import Evidence
from ngca_cli.core.rank import varying_columns
from ngca_cli.errors import Code, Message

FEWEST_COLUMNS = 20
SCREENED_CELLS = 1 << 19
UNEVEN_DEPTHS = 1.5  # the ratio of the totals' upper decile to their lower


def notes(evidence: Evidence) -> list[Message]:
    """Whole numbers from 0 up, at uneven depths, with no cap and more than Poisson's spread."""
    columns = varying_columns(evidence.problem.moments)
    if len(columns) < FEWEST_COLUMNS or np.any(evidence.problem.samples.few.rows[0, columns] % 1):
        return []
    x = evidence.problem.samples.few.rows[: max(SCREENED_CELLS // len(columns), 50), columns]
    if x.min() != 0 or np.any(x % 1):
        return []
    low, high = np.quantile(x.sum(axis=1), [0.1, 0.9])
    # Scores, genotypes and pixels end at a limit that many columns share.
    capped = np.mean(x.max(axis=0) >= 0.9 * x.max()) > 0.2
    dispersed = np.mean(x.var(axis=0) > x.mean(axis=0)) > 0.5
    if capped or not dispersed or high < UNEVEN_DEPTHS * low:
        return []
    cause = "The table looks like raw counts, and its rows have unequal totals."
    return [Message(Code.RAW_COUNTS, cause, "If so, --transform counts takes that away.")]
