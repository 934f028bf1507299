"""Rows that repeat, or that follow from those before them."""

from ngca_cli.cautions.evidence import Evidence
from ngca_cli.core.redundancy import drifts
from ngca_cli.errors import Code, Message

NOTABLE = 1.05
ALLOWED = "The tests and the errors allow for it."


def notes(evidence: Evidence) -> list[Message]:
    order, found = evidence.problem.order, []
    if order.copies > NOTABLE:
        cause = f"Rows are repeated: the average row appears {order.copies:.2g} times. {ALLOWED}"
        found.append(Message(Code.REPEATED_ROWS, cause))
    elif order.is_serial:
        leading = drifts(evidence.problem.samples.stretch @ evidence.basis[:, :2])
        if order.drifting_share >= 0.5 or leading.any() or not len(leading):
            cause = f"Each row depends on those before it, as in a time series. {ALLOWED}"
            found.append(Message(Code.SERIAL_ROWS, cause))
    return found
