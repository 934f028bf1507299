"""From a table's loaded rows to its model: the one way, for the command and for Python."""

from dataclasses import replace

from ngca_cli.base.choices import Seek
from ngca_cli.base.methods import Method
from ngca_cli.base.recipe import Recipe
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import counted, quoted
from ngca_cli.cautions import dependent_rows
from ngca_cli.core.arrays import Array
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.table import Table
from ngca_cli.methods.solve import solve_and_review
from ngca_cli.model.segmenting import with_clusters
from ngca_cli.preparation.coded import Coded
from ngca_cli.preparation.learn import Learnt, learn
from ngca_cli.preparation.survey import RawTable
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit


def learn_from(table: Table, rows: Rows, recipe: Recipe, settings: Settings, room: int) -> Learnt:
    options = table.options
    recipe = replace(
        recipe, center_by=table.group_column, keeps_every_column=options.columns is not None
    )
    names, groups, n_files = table.names, table.groups.names, len(table.inputs)
    is_grouped = table.group_column is not None
    raw = RawTable(
        rows,
        names,
        table.head,
        table.cell,
        groups,
        n_files,
        options.na_values,
        is_grouped,
        Coded.among(names, table.first.categories),
    )
    return learn(raw, recipe, settings, room)


def transformed(x: Array, table: Table, recipe: Recipe, runtime: Runtime) -> Array:
    """For a study: the table's complete rows, after the recipe's transform alone."""
    names = table.names

    def cell(_: int, feature: int) -> str:
        return f"{table.title}, column {quoted(names[feature])}"

    raw, recipe = (
        RawTable(LocalRows.of(x, runtime), names, x, cell),
        replace(recipe, keeps_every_column=True),
    )
    return learn(raw, recipe, Settings(Method.PCA, 1), 0).preparation.apply(x)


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
