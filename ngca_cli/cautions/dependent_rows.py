"""Rows that repeat, or that follow from those before them."""

import numpy as np

from ngca_cli.cautions.evidence import Evidence
from ngca_cli.core.redundancy import drifts
from ngca_cli.errors import Code, Message
from ngca_cli.problem.row_order import SCREENED_COLUMNS

NOTABLE = 1.05
ALLOWED = "The tests and the errors allow for it."


def notes(evidence: Evidence) -> list[Message]:
    order, found = evidence.problem.order, []
    if order.copies > NOTABLE:
        cause = f"Rows are repeated: the average row appears {order.copies:.2g} times. {ALLOWED}"
        found.append(Message(Code.REPEATED_ROWS, cause))
    if order.is_serial:
        columns = order.stretch[:, evidence.problem.whitening.columns[:SCREENED_COLUMNS]]
        if (
            drifts(np.hstack([columns, order.stretch @ evidence.basis])).any()
            or not evidence.basis.size
        ):
            cause = f"Each row depends on those before it, as in a time series. {ALLOWED}"
            found.append(Message(Code.SERIAL_ROWS, cause))
    return found
