"""Columns that add nothing, or nothing but rounding."""

import numpy as np

from ngca_cli.base.wording import quoted_list
from ngca_cli.cautions.evidence import DROP, Evidence
from ngca_cli.cautions.left_out import LeftOut
from ngca_cli.core.rank import varying_columns
from ngca_cli.errors import Code, Message

LARGE_LOADING = 3.0


def notes(evidence: Evidence) -> list[Message]:
    problem, names = evidence.problem, evidence.names
    varying = varying_columns(problem.moments)
    constant = np.setdiff1d(np.arange(len(names)), np.r_[varying, problem.cells.ignored])
    collinear = np.setdiff1d(varying, np.r_[problem.whitening.columns, problem.cells.coded])
    found: list[Message] = []
    if len(constant):
        found.append(LeftOut.of(Code.CONSTANT_COLUMN, (names[j] for j in constant), "constant"))
    repeating = [names[j] for j in collinear]
    if evidence.basis[collinear].any():
        cause = f"Some columns are collinear with earlier ones: {quoted_list(repeating)}."
        found.append(Message(Code.COLLINEAR_COLUMN, cause))
    elif repeating:
        found.append(LeftOut.of(Code.COLLINEAR_COLUMN, repeating, "collinear with earlier columns"))
    return found


def warnings(evidence: Evidence) -> list[Message]:
    """Warns where a component's large loadings lean on a difference that may be only rounding."""
    problem, columns = evidence.problem, evidence.problem.doubtful_columns
    loadings = np.abs(evidence.basis[columns] * problem.moments.deviation[columns, None])
    if not len(columns := columns[(loadings > LARGE_LOADING).any(axis=1)]):
        return []
    cause = (
        f"{evidence.subject(columns, 'differ')} so little from a combination of the others that "
        "the difference may be rounding, and the components depend on that difference."
    )
    return [Message(Code.ROUNDING, cause, "If it was computed from them, --exclude it.", DROP)]
