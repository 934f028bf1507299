"""From a table's loaded rows to its model."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ngca_cli import associations
from ngca_cli.base.choices import Seek
from ngca_cli.base.methods import Method
from ngca_cli.base.recipe import Recipe
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import counted, quoted
from ngca_cli.cautions import dependent_rows, unequal_groups
from ngca_cli.clusters.description import with_columns
from ngca_cli.clusters.partition import Partition
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.resources import default_memory
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.formats.readers.table import HEAD_ROWS, Table
from ngca_cli.formats.readers.table.covariates import Covariates
from ngca_cli.formats.readers.table.loading import (
    check_times,
    columns_alone,
    count_classes_in_groups,
)
from ngca_cli.methods.solve import review, solve
from ngca_cli.model import Model
from ngca_cli.model.descriptions import FitSummary, Statistics
from ngca_cli.model.jobs import Components
from ngca_cli.model.matching import provenance_of
from ngca_cli.pipeline import JOBS, PARTS
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.coded import Coded, source_names
from ngca_cli.preparation.learn import Learnt, learn
from ngca_cli.preparation.survey import RawTable
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit
from ngca_cli.problem.size import most_whitened
from ngca_cli.report import paragraph
from ngca_cli.report.account import left_out_line, reading_notes
from ngca_cli.report.outcome import Outcome


@dataclass(frozen=True)
class Spec:
    """What is to be fitted."""

    recipe: Recipe
    settings: Settings
    room: int = 0  # the bytes in which the prepared rows may be held
    check: Callable[[Preparation], None] = lambda _: None  # may refuse before the costly work
    memory: int = field(default_factory=default_memory)


def fit(table: Table, rows: Rows, covariates: Covariates, spec: Spec) -> Outcome:
    """The outcome has no model if no component was found."""
    raw, recipe, settings = _raw_table(table, rows), _for_table(spec.recipe, table), spec.settings
    settings = replace(settings, most_whitened=most_whitened(spec.memory, table.is_sparse))
    learnt = learn(raw, recipe, settings, spec.room)
    spec.check(learnt.preparation)
    problem, names = learnt.problem(len(table.names), settings), table.names
    if settings.max_columns:
        found = _of_few_columns(problem, learnt, names, partial(learn, raw, recipe, settings, 0))
    else:
        found = _components(problem, learnt, names)
    outcome, preparation = _with_parts(found), found.learnt.preparation
    covariates.read(rows.runtime)
    partition = next((f.part for f in outcome.findings if isinstance(f.part, Partition)), None)
    associated = associations.of_fit(found, covariates, partition)
    warnings = table.warnings + check_times(table, rows.runtime) + outcome.fit.warnings
    warnings += _unequal_groups(table, rows.runtime)
    outcome = replace(
        outcome,
        fit=replace(outcome.fit, warnings=warnings),
        findings=[with_columns(each, associated.in_clusters) for each in outcome.findings],
        associations=associated,
        n_dropped=table.n_incomplete,
        left_out=left_out_line(table, is_fit=True, notes=outcome.fit.notes),
        reading=reading_notes(table, is_fit=True),
    )
    outcome = replace(outcome, methods=paragraph.methods(outcome, preparation))
    if not outcome.fit.dim:
        return outcome
    return replace(outcome, model=_model_of(table, covariates, outcome, preparation))


def fit_prepared(problem: Problem, learnt: Learnt, names: list[str]) -> Outcome:
    """Fits the components, and then each job's part. It makes no model, since that needs a file."""
    return _with_parts(_components(problem, learnt, names))


def _components(problem: Problem, learnt: Learnt, names: list[str]) -> Components:
    result, are_arbitrary = _solved(problem, names)
    return Components(problem, review(problem, result, names), learnt, names, are_arbitrary)


def _of_few_columns(
    problem: Problem, learnt: Learnt, names: list[str], relearn: Callable[[Indices], Learnt]
) -> Components:
    """The smaller model's preparation is learnt afresh, so that it needs no other column."""
    from ngca_cli.methods import few_columns

    result, are_arbitrary = _solved(replace(problem, wants_errors=False), names)
    if not result.dim:
        return Components(problem, review(problem, result, names), learnt, names, are_arbitrary)
    choice = few_columns.choose(problem, source_names(names, learnt.preparation.coded), result)
    learnt = relearn(choice.features)
    smaller = learnt.problem(len(names), replace(problem.settings, pca_dim=None))
    smaller = replace(smaller, settings=problem.settings, wants_errors=not are_arbitrary)
    result = review(smaller, few_columns.fit_within(smaller, choice), names)
    result = few_columns.with_shares_of_all(result, problem)
    return Components(smaller, result, learnt, names, are_arbitrary)


def _solved(problem: Problem, names: list[str]) -> tuple[Fit, bool]:
    """The fit, and whether its components are arbitrary."""
    result = solve(problem, names)
    if not result.dim and any(job.needs_components(problem.settings) for job in JOBS):
        return _arbitrary_components(problem, names), True
    return result, False


def _with_parts(components: Components) -> Outcome:
    learnt, result = components.learnt, components.fit
    findings = [job.fit(components) for job in JOBS]
    warnings = learnt.warnings + result.warnings
    warnings += [warning for found in findings for warning in found.warnings]
    notes = learnt.notes + result.notes + [note for found in findings for note in found.notes]
    return Outcome(
        components.problem,
        replace(result, notes=notes, warnings=warnings),
        list(components.names),
        findings,
        n_filled=learnt.n_filled,
        coded=learnt.preparation.coded,
    )


def _arbitrary_components(problem: Problem, names: Sequence[str]) -> Fit:
    """Ordinary rows, or one cluster, may be Gaussian. Their model still needs some axes."""
    settings = problem.settings.with_dim(min(2, problem.whitening.rank))
    result = solve(replace(problem, settings=settings, wants_errors=False), names)
    if settings.seek == Seek.OUTLIERS:
        cause = "No row stands apart in any direction, so these components show only noise."
    else:
        cause = (
            "No direction is significantly non-Gaussian, so these components may show only noise."
        )
    notes = [Message(Code.GAUSSIAN_COMPONENT, cause)]
    return replace(result, warnings=[], notes=notes, uncertainty=None, is_confirmed=False)


def _unequal_groups(table: Table, runtime: Runtime) -> list[Message]:
    column, label = table.group_column, table.selection.label
    if column is None or label is None or label == table.selection.group:
        return []
    counts = count_classes_in_groups(table, runtime)
    return unequal_groups.warnings(counts, column, table.first.columns[label].name)


def _model_of(
    table: Table, covariates: Covariates, outcome: Outcome, preparation: Preparation
) -> Model:
    problem, result, regression = outcome.problem, outcome.fit, outcome.regression
    errors = result.uncertainty
    summary = FitSummary(
        problem.rows.n_samples,
        json.loads(json.dumps(problem.settings.as_record())),
        [str(warning) for warning in result.warnings],
        [str(warning.code) for warning in result.warnings],
        str(result.plan.estimator) if result.plan else None,
        errors.stability if errors else None,
        errors.shrinkage if errors else None,
        problem.order.is_series,
        outcome.methods,
        outcome.selected_names,
    )
    statistics = Statistics(
        regression.mixing,
        regression.shares,
        regression.standardised_shares,
        regression.correlations,
        problem.moments.deviation,
        regression.deviations,
    )
    return Model(
        str(problem.settings.method),
        table.names,
        problem.moments.mean,
        result.basis,
        result.eigenvalues,
        provenance_of(table, covariates.classes),
        {kind: found.part for kind, found in zip(PARTS, outcome.findings, strict=True)},
        preparation,
        summary,
        statistics,
    )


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
    raw = replace(_raw_table(table, rows), head=x[:HEAD_ROWS], cell=cell, columns_alone=None)
    learnt = learn(raw, _for_table(recipe, table), Settings(Method.PCA, 1), 0)
    used = np.setdiff1d(np.arange(x.shape[1]), learnt.preparation.ignored_columns)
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
        partial(columns_alone, table, rows),
    )


def nothing_found(problem: Problem, consequence: str = "") -> NgcaError:
    rows = counted(problem.rows.n_samples, "row")
    remedy = dependent_rows.drift_advice(problem) or "More rows may show a weak signal."
    remedy += " --dim K gives the best K directions anyway."
    if problem.settings.seek == Seek.OUTLIERS:
        remedy = "To check new rows against these, fit with --false-alarms 0.01."
    cause = f"Found {problem.settings.seek.nothing} in {rows}{consequence}."
    return NgcaError(Code.NOTHING_FOUND, cause, remedy)
