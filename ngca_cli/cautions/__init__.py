"""Columns and rows that would mislead any method."""

import re
from collections.abc import Sequence

import numpy as np

from ngca_cli.base.methods import Method
from ngca_cli.base.wording import (
    component_name,
    component_names,
    counted,
    listed,
    quoted,
    quoted_list,
)
from ngca_cli.core.arrays import Array
from ngca_cli.core.rank import varying_columns
from ngca_cli.errors import Code, Message
from ngca_cli.problem import Problem, sample_indices

FEWEST_ROWS = 20  # below this, any column may look ordered or discrete
DISCRETE_LEVELS = 12
DRIVING_CORRELATION = 0.9
CLASS_NAME = re.compile(r"(class|label|target|category|cluster|group|species)s?(_?id)?|y", re.I)
WILD_ROW_SHARE = 0.02  # of a component's sum of squares
WILD_ROW_DEVIATIONS = 6
DRIVING_SHARE = 0.3
DROP = "If it is no measurement, drop it from X."
REMEDY = "leave it out with --exclude, or name it with --label."


def column_notes(problem: Problem, names: Sequence[str]) -> list[Message]:
    varying = varying_columns(problem.moments)
    constant = np.setdiff1d(np.arange(len(names)), varying)
    collinear = np.setdiff1d(varying, problem.whitening.columns)
    effect = "" if problem.settings.method == Method.PCA else ", so given zero loadings"
    return [
        Message(code, f"{kind}: {quoted_list(names[column] for column in columns)}.")
        for code, kind, columns in [
            (Code.CONSTANT_COLUMN, "Constant, so given zero loadings", constant),
            (Code.COLLINEAR_COLUMN, f"Collinear with earlier columns{effect}", collinear),
        ]
        if len(columns)
    ]


def data_warnings(problem: Problem, basis: Array, names: Sequence[str]) -> list[Message]:
    sample, n = problem.raw_sample, problem.rows.n_samples
    if n < FEWEST_ROWS:
        return []
    centred = sample - problem.moments.mean
    z = centred @ basis
    variances = problem.moments.variances_along(basis)
    row_order = np.argsort(sample_indices(n, len(sample), problem.settings.seed))

    found = []
    for column in varying_columns(problem.moments):
        values, name = sample[row_order, column], quoted(names[column])
        levels = np.unique(values)
        if len(levels) > min(DISCRETE_LEVELS, len(values) // 4):
            if _counts_rows(values, levels, n):
                found.append(
                    Message(
                        Code.BOOKKEEPING_COLUMN,
                        f"Column {name} looks like a row number or a time.",
                        f"If so, {REMEDY}",
                        DROP,
                    )
                )
        elif driven := _driven_by(centred[:, column], z):
            found.append(
                Message(
                    Code.DISCRETE_COLUMN,
                    f"Column {name} takes only {counted(len(levels), 'value')} and drives "
                    f"{component_names(driven)}.",
                    f"If it is a class or a code, {REMEDY}",
                    DROP,
                )
            )
        elif CLASS_NAME.fullmatch(names[column]):
            found.append(
                Message(
                    Code.CLASS_COLUMN,
                    f"Column {name} looks like a class.",
                    f"If so, {REMEDY}",
                    DROP,
                )
            )

    # Rows that carry much of a component make the sample's variance stray from the whole's.
    if n < 20 * len(sample) or np.any(np.abs(np.mean(z**2, axis=0) - variances) > 0.15 * variances):
        found += _wild_rows(problem, basis, variances)
    return found


def _counts_rows(values: Array, levels: Array, n_samples: int) -> bool:
    """Whether a column never turns back, or numbers the rows in another order."""
    steps = np.diff(values)
    distinct_whole = len(levels) == len(values) and np.all(levels == np.round(levels))
    numbering = distinct_whole and np.ptp(levels) < 1.2 * n_samples
    return bool(numbering or np.all(steps >= 0) or np.all(steps <= 0))


def _driven_by(column: Array, z: Array) -> list[int]:
    column = column - column.mean()
    bound = DRIVING_CORRELATION * np.linalg.norm(column) * np.linalg.norm(z, axis=0)
    return np.flatnonzero(np.abs(column @ z) > bound).tolist()


def _wild_rows(problem: Problem, basis: Array, variances: Array) -> list[Message]:
    mean, n = problem.moments.mean, problem.rows.n_samples
    least = max(WILD_ROW_SHARE, WILD_ROW_DEVIATIONS**2 / n)
    totals = n * np.maximum(variances, np.finfo(float).tiny)

    def wild(block: Array, first_row: int) -> list[tuple[int, int, float]]:
        shares = ((block - mean) @ basis) ** 2 / totals
        return [(k, first_row + i + 1, shares[i, k]) for i, k in np.argwhere(shares > least)]

    problem.runtime.progress.start("Looking for outliers", 1)
    hits, found = problem.rows.total_numbered(wild), []
    for component in range(basis.shape[1]):
        own = [(row, share) for k, row, share in hits if k == component]
        if (total := sum(share for _, share in own)) > DRIVING_SHARE:
            found.append(
                Message(
                    Code.WILD_ROWS,
                    f"{component_name(component)} owes {total:.0%} of its variance to "
                    f"{counted(len(own), 'row')}: {listed([str(row) for row, _ in own])}, counted "
                    "among the fitted rows.",
                    "Check for errors there, or --exclude the column at fault.",
                    "Check for errors there.",
                )
            )
    return found
