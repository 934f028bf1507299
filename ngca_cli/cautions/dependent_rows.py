"""Rows that repeat, or that follow from those before them."""

import numpy as np

from ngca_cli.cautions.evidence import Evidence
from ngca_cli.core.redundancy import drifts
from ngca_cli.errors import Code, Message
from ngca_cli.problem import Problem

SLOW = 20  # rows that count as one
MOST_COLUMNS = 50
NOTABLE = 1.05
ALLOWED = "The errors allow for it."


def notes(evidence: Evidence) -> list[Message]:
    order, found = evidence.problem.order, []
    if order.copies > NOTABLE:
        cause = f"Rows are repeated: the average row appears {order.copies:.2g} times. {ALLOWED}"
        found.append(Message(Code.REPEATED_ROWS, cause))
    elif order.is_serial:
        leading = drifts(evidence.problem.samples.stretch @ evidence.basis[:, :2])
        if order.drifting_share >= 0.5 or leading.any() or not len(leading):
            cause = f"Neighbouring rows are alike, as in a series or a sorted table. {ALLOWED}"
            found.append(Message(Code.SERIAL_ROWS, cause))
    return found


def drift_advice(problem: Problem) -> str:
    """Where a slow drift, and no lack of rows, is why nothing shows."""
    n = problem.rows.n_samples
    redundancy = np.median(problem.redundancy(problem.column_axes(slice(MOST_COLUMNS)), n))
    if not problem.order.is_serial or redundancy < SLOW:
        return ""
    return (
        f"The columns drift so slowly that about {redundancy:,.0f} rows count as one, which hides "
        "brief events: filter the drift out first, as with a high-pass filter."
    )
