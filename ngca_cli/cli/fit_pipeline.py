"""The work of `ngca fit`: check the outputs, read, solve, write, and tell the user."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from ngca_cli.base.methods import Method
from ngca_cli.base.recipe import Recipe
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import listed
from ngca_cli.cautions import unequal_groups
from ngca_cli.cli import summary
from ngca_cli.cli.console import Console
from ngca_cli.cli.session import typed_command
from ngca_cli.engine.resources import memory_budget
from ngca_cli.engine.rows import Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Message, UsageError
from ngca_cli.formats.readers.inputs import open_table
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.readers.table.loading import (
    check_shareable,
    count_classes_in_groups,
    distribute_rows,
    load_rows,
)
from ngca_cli.formats.readers.table.obstacles import naming_every_obstacle
from ngca_cli.formats.writers import Target
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model.files import ModelTarget
from ngca_cli.model.fitting import fit_learnt, learn_from, nothing_found
from ngca_cli.model.matching import model_of
from ngca_cli.report.diagnostics import Outcome, claim_diagnostics, write_diagnostics
from ngca_cli.report.request import Drawings


@dataclass(frozen=True)
class Destinations:
    basis: str | None
    projected: str | None
    diagnostics: str | None
    drawings: Drawings


def run_fit(
    data: list[str],
    reading: ReadOptions,
    recipe: Recipe,
    settings: Settings,
    wanted: Destinations,
    memory: str | None,
    scheduler: str | None,
    console: Console,
    runtime: Runtime,
) -> None:
    if scheduler is not None and not settings.method.about.distributed:
        able = [method for method in Method if method.about.distributed]
        raise UsageError(
            f"--method {settings.method} does not use --scheduler; it is for {listed(able)}."
        )
    budget = memory_budget(memory)
    with Outputs([*data, *filter(None, [scheduler, reading.metadata])]) as outputs:
        if wanted.diagnostics is not None:
            claim_diagnostics(outputs, wanted.diagnostics)
        # Rows of bare numbers are for a pipe, and would only bury the summary on a screen.
        is_unsaved = wanted.basis is None and sys.stdout is not None and sys.stdout.isatty()
        path = "-" if wanted.basis is None else wanted.basis
        basis = ModelTarget(None, None) if is_unsaved else ModelTarget.claim(outputs, path, "-o")
        if projected := wanted.projected is not None and Target.of(wanted.projected, "--projected"):
            outputs.claim(projected.path, "--projected")
        (drawings := wanted.drawings).claim(outputs)
        drawings.shown(settings.dim)

        reread = bool(projected or drawings or (reading.center_by and reading.label))
        table = open_table(data, reading, runtime, reread, advise=True)
        drawings.colour(table, bool(settings.clusters))  # a misspelt name should not cost a fit
        with naming_every_obstacle(table, reading), ExitStack() as stack:
            room = 0 if scheduler or table.is_sparse else budget // 2
            rows, note = stack.enter_context(_rows(table, budget, scheduler, runtime))
            summary.describe_input(console, table, rows.n_samples, [note], is_fit=True)
            summary.describe_dropped(console, table)
            learnt = learn_from(table, rows, recipe, settings, room)
            del rows  # the prepared rows may have taken the place of the raw ones
            basis.check_room(learnt.preparation)
            problem, fit = fit_learnt(table, learnt, settings)
            fit = replace(fit, warnings=fit.warnings + _unequal_groups(table, runtime))
            n_dropped, coded = table.n_incomplete, learnt.preparation.coded
            outcome = Outcome(problem, fit, table.names, n_dropped, learnt.n_filled, coded)
            model = model_of(table, problem, fit, learnt.preparation) if fit.dim else None
            onlooker = None
            if model and drawings:
                from ngca_cli.report.drawings import collector

                onlooker = collector(drawings, table, model, problem)
        if wanted.diagnostics is not None:
            write_diagnostics(outputs, wanted.diagnostics, outcome)
        notes: list[str] = []
        if model and (projected or onlooker):
            from ngca_cli.model.layout import Request
            from ngca_cli.model.prepared_rows import PreparedTable
            from ngca_cli.model.projection import write_projection

            again = PreparedTable(table, model, runtime)
            if model.preparation.centring and model.preparation.centring.lone:
                again.meet_groups()
            if projected:
                console.make_way(projected.path)
                done = write_projection(
                    outputs, projected, again, model, runtime, Request(), onlooker
                )
                notes = done.notes
            elif onlooker:
                onlooker.read(again)
        if onlooker:
            from ngca_cli.report.contents import Account
            from ngca_cli.report.drawings import write

            console.start("Drawing")
            write(outputs, drawings, onlooker, Account.of_fit(typed_command(), outcome))
        if model:
            console.clear()
            basis.write(outputs, model)

    summary.describe_fit(console, outcome, notes)
    if not fit.dim:
        raise nothing_found(problem, ", so no basis was written")
    others = [wanted.projected, wanted.diagnostics, drawings.plot, drawings.report]
    summary.describe_output(console, [wanted.basis, basis.model, *others])
    if is_unsaved:
        summary.describe_unsaved(console, is_drawn=bool(drawings))


def _unequal_groups(table: Table, runtime: Runtime) -> list[Message]:
    column, label = table.group_column, table.selection.label
    if column is None or label in (None, table.selection.group):
        return []
    counts = count_classes_in_groups(table, runtime)
    return unequal_groups.warnings(counts, column, table.first.columns[label or 0].name)


@contextmanager
def _rows(
    table: Table, memory: int, scheduler: str | None, runtime: Runtime
) -> Iterator[tuple[Rows, str]]:
    if scheduler is None:
        yield load_rows(table, memory, runtime)
        return
    from ngca_cli.engine.cluster import connect

    check_shareable(table)
    with ExitStack() as stack:
        for own in table.inputs:
            stack.enter_context(own.source.origin.unchanged())
        cluster = stack.enter_context(connect(scheduler, runtime))
        sharing = runtime.threads if scheduler == "local" else 1
        yield distribute_rows(table, cluster, memory // sharing, runtime)
