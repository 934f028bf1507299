"""Columns that add nothing, or nothing but rounding."""

import numpy as np

from ngca_cli.base.wording import quoted_list
from ngca_cli.cautions.evidence import DROP, Evidence
from ngca_cli.core.rank import varying_columns
from ngca_cli.errors import Code, Message

LARGE_LOADING = 3.0


def notes(evidence: Evidence) -> list[Message]:
    problem, names = evidence.problem, evidence.names
    varying = varying_columns(problem.moments)
    constant = np.setdiff1d(np.arange(len(names)), np.r_[varying, problem.cells.ignored])
    collinear = np.setdiff1d(varying, np.r_[problem.whitening.columns, problem.cells.coded])
    effect = "" if evidence.basis[collinear].any() else ", so given zero loadings"
    return [
        Message(code, f"{kind}: {quoted_list(names[column] for column in columns)}.")
        for code, kind, columns in [
            (Code.CONSTANT_COLUMN, "Constant, so given zero loadings", constant),
            (Code.COLLINEAR_COLUMN, f"Collinear with earlier columns{effect}", collinear),
        ]
        if len(columns)
    ]


def warnings(evidence: Evidence) -> list[Message]:
    """Warns where a component's large loadings lean on a difference that may be only rounding."""
    problem, columns = evidence.problem, evidence.problem.doubtful_columns
    loadings = np.abs(evidence.basis[columns] * problem.moments.deviation[columns, None])
    if not len(columns := columns[(loadings > LARGE_LOADING).any(axis=1)]):
        return []
    cause = (
        f"{evidence.subject(columns, 'differ')} so little from a combination of the others that "
        "the difference may be rounding, and the components lean on it."
    )
    return [Message(Code.ROUNDING, cause, "If it was computed from them, --exclude it.", DROP)]
