"""What `ngca fit` does round the pipeline: it claims the outputs, reads, and tells the user."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module

from ngca_cli.base.methods import Method
from ngca_cli.base.recipe import Recipe
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import listed
from ngca_cli.cli import summary
from ngca_cli.cli.console import Console
from ngca_cli.cli.session import typed_command
from ngca_cli.engine.resources import memory_budget
from ngca_cli.engine.rows import Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import NgcaError, UsageError
from ngca_cli.formats.readers.inputs import open_table
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.table.covariates import Covariates
from ngca_cli.formats.readers.table.loading import (
    check_shareable,
    distribute_rows,
    load_rows,
)
from ngca_cli.formats.readers.table.obstacles import naming_every_obstacle
from ngca_cli.formats.writers import Target
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model.files import ModelTarget
from ngca_cli.pipeline import JOBS
from ngca_cli.pipeline.fitting import Spec, fit, nothing_found
from ngca_cli.report.account import Account, left_out_line
from ngca_cli.report.diagnostics import claim_diagnostics, write_diagnostics
from ngca_cli.report.request import BY_CLUSTER, Comparison, Drawings

LONG_READING = 1 << 26  # bytes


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
            claim_diagnostics(outputs, wanted.diagnostics, JOBS)
        # Rows of bare numbers are for a pipe, and would only bury the summary on a screen.
        is_unsaved = wanted.basis is None and sys.stdout is not None and sys.stdout.isatty()
        path = "-" if wanted.basis is None else wanted.basis
        basis = ModelTarget(None, None) if is_unsaved else ModelTarget.claim(outputs, path, "-o")
        projected = None
        if wanted.projected is not None:
            projected = Target.of(wanted.projected, "--projected")
            outputs.claim(projected.path, "--projected")
        (drawings := wanted.drawings).claim(outputs)
        drawings.shown(settings.dim)

        reread = bool(
            projected or drawings or reading.time or (reading.center_by and reading.label)
        )
        table = open_table(data, reading, runtime, reread, advise=True)
        colour = drawings.colour(table, bool(settings.clusters))  # a typo should not cost a fit
        covariates = Covariates(table, [] if colour is None or colour == BY_CLUSTER else [colour])
        with naming_every_obstacle(table, reading), ExitStack() as stack:
            room = 0 if scheduler or table.is_sparse else budget // 2
            rows, note = stack.enter_context(_rows(covariates, budget, scheduler, runtime))
            summary.describe_input(console, table, rows.n_samples, [note], is_fit=True)
            summary.describe_dropped(console, table)
            spec = Spec(recipe, settings, room, basis.check_room, budget)
            try:
                outcome = fit(table, rows, covariates, spec)
            except NgcaError:
                console.notes([left_out_line(table, is_fit=True)])  # which may be the cause
                raise
            model, comparison = outcome.model, None
            if model and drawings.report is not None:  # this may need the rows again
                comparison = Comparison.of(outcome.problem, model.dim)
        if wanted.diagnostics is not None:
            write_diagnostics(outputs, wanted.diagnostics, outcome)
        notes: list[str] = []
        if model and (projected or drawings):
            from ngca_cli.pipeline.applying import Wanted, apply

            if projected:
                console.make_way(projected.path)
            more = Wanted(projected, drawings=drawings, comparison=comparison)
            applied = apply(model, table, outputs, more, runtime, is_fitted_table=True)
            on_fonts = applied.draw(outputs, Account.of_fit(typed_command(), outcome))
            notes = [*applied.output_notes, *map(str, on_fonts)]
        if model:
            console.clear()
            basis.write(outputs, model)

    summary.describe_fit(console, outcome, notes)
    if not model:
        raise nothing_found(outcome.problem, ", so no basis was written")
    others = [wanted.projected, wanted.diagnostics, drawings.plot, drawings.report]
    summary.describe_output(console, [wanted.basis, basis.model, *others])
    if is_unsaved:
        summary.describe_unsaved(console, is_drawn=bool(drawings))


@contextmanager
def _rows(
    covariates: Covariates, memory: int, scheduler: str | None, runtime: Runtime
) -> Iterator[tuple[Rows, str]]:
    table = covariates.table
    if runtime.pool and (table.stored_bytes or 0) > LONG_READING:
        # A long table's fit will need it, and the other threads are idle while it is read.
        runtime.pool.submit(import_module, "scipy.sparse")
    if scheduler is None:
        yield load_rows(table, memory, runtime, covariates)
        return
    from ngca_cli.engine.cluster import connect

    check_shareable(table)
    with ExitStack() as stack:
        for input_file in table.inputs:
            stack.enter_context(input_file.source.origin.unchanged())
        cluster = stack.enter_context(connect(scheduler, runtime))
        sharing = runtime.threads if scheduler == "local" else 1
        yield distribute_rows(table, cluster, memory // sharing, runtime, covariates)
