"""From a table's loaded rows to its model: the one way, for the command and for Python."""

from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.base.methods import Method
from ngca_cli.base.recipe import Recipe
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import counted, quoted
from ngca_cli.cautions import dependent_rows
from ngca_cli.core.arrays import Array
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.formats.readers.table import HEAD_ROWS, Table
from ngca_cli.methods.solve import solve_and_review
from ngca_cli.model.segmenting import with_clusters
from ngca_cli.preparation.coded import Coded
from ngca_cli.preparation.learn import Learnt, learn
from ngca_cli.preparation.survey import RawTable
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit


def learn_from(table: Table, rows: Rows, recipe: Recipe, settings: Settings, room: int) -> Learnt:
    return learn(_raw_table(table, rows), _for_table(recipe, table), settings, room)


def features_for_study(
    x: Array, table: Table, recipe: Recipe, runtime: Runtime
) -> tuple[Array, list[str], list[Message]]:
    """The table's complete rows x (n, d) as a fit would see them, the columns' names, and notes.

    Row numbers and negligible columns are left out, and the others are transformed.
    """

    def cell(_: int, feature: int) -> str:
        return f"{table.title}, column {quoted(table.names[feature])}"

    rows = LocalRows.of(x, runtime)
    rows.gaps = np.zeros(table.n_incomplete, np.int64)  # only their number is known
    raw = replace(_raw_table(table, rows), head=x[:HEAD_ROWS], cell=cell)
    learnt = learn(raw, _for_table(recipe, table), Settings(Method.PCA, 1), 0)
    used = np.setdiff1d(np.arange(x.shape[1]), learnt.preparation.idle_columns)
    return learnt.preparation.apply(x)[:, used], [table.names[j] for j in used], learnt.notes


def _for_table(recipe: Recipe, table: Table) -> Recipe:
    are_named = table.options.columns is not None
    return replace(recipe, center_by=table.group_column, keeps_every_column=are_named)


def _raw_table(table: Table, rows: Rows) -> RawTable:
    return RawTable(
        rows,
        table.names,
        table.head,
        table.cell,
        table.groups.names,
        len(table.inputs),
        table.options.na_values,
        table.group_column is not None,
        Coded.among(table.names, table.first.categories),
    )


def fit_learnt(table: Table, learnt: Learnt, settings: Settings) -> tuple[Problem, Fit]:
    problem = learnt.problem(len(table.names), settings)
    fit = solve_and_review(problem, table.names)
    fit = with_clusters(problem, fit, learnt, table.names) if settings.clusters else fit
    warnings = table.warnings + learnt.warnings + fit.warnings
    return problem, replace(fit, notes=learnt.notes + fit.notes, warnings=warnings)


def nothing_found(problem: Problem, consequence: str = "") -> NgcaError:
    rows = counted(problem.rows.n_samples, "row")
    remedy = dependent_rows.drift_advice(problem) or "More rows may show a weak signal."
    remedy += " --dim K gives the best K anyway."
    if problem.settings.seek == Seek.OUTLIERS:
        remedy = "To check new rows against these, fit with --false-alarms 0.01."
    cause = f"Found {problem.settings.seek.nothing} in {rows}{consequence}."
    return NgcaError(Code.NOTHING_FOUND, cause, remedy)
