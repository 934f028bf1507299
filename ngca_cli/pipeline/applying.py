"""Streams a table through a model: to a file, to pictures, or to both in one reading."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Message, UsageError
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.writers import Target, write_table
from ngca_cli.formats.writers.heading import Block
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model import Model
from ngca_cli.model.jobs import Annotations, Findings, Request
from ngca_cli.model.prepared_rows import PreparedBatch, PreparedTable
from ngca_cli.pipeline import JOBS
from ngca_cli.pipeline.layout import Layout
from ngca_cli.report.outcome import Account, dropped_warnings
from ngca_cli.report.request import Comparison, Drawings

if TYPE_CHECKING:
    from ngca_cli.report.rows import Collector

Carried = dict[int, pa.Array]  # a batch's cells, by their columns' places in the file


@dataclass(frozen=True)
class Wanted:
    """The outputs of one run."""

    target: Target | None = None
    request: Request = field(default_factory=Request)
    drawings: Drawings = field(default_factory=Drawings)
    comparison: Comparison | None = None  # to stand beside the picture in a report


@dataclass(frozen=True)
class Applied:
    """What a run has seen, once the rows have gone by."""

    prepared: PreparedTable
    wanted: Wanted
    collector: "Collector | None"  # it holds the rows to draw
    findings: list[Findings]
    output_notes: list[str]  # on what the format has no place for

    @property
    def warnings(self) -> list[Message]:
        fate = "left out"
        if self.wanted.target:
            restores = self.wanted.request.restores_columns
            fate = "left unchanged" if restores else "components left empty"
        return dropped_warnings(self.prepared.table.n_incomplete, fate) + self.prepared.warnings

    def draw(self, outputs: Outputs, account: Account) -> None:
        """Writes the figure and the report, if they are wanted."""
        if self.collector:
            from ngca_cli.report.drawings import write

            self.prepared.runtime.progress.start("Drawing")
            write(outputs, self.wanted.drawings, self.collector, account)


def apply(
    model: Model,
    table: Table,
    outputs: Outputs,
    wanted: Wanted,
    runtime: Runtime,
    is_fitted_table: bool = False,
) -> Applied:
    prepared, collector = PreparedTable(table, model, runtime), None
    if wanted.drawings:
        from ngca_cli.report.drawings import collector_for  # it loads matplotlib

        collector = collector_for(wanted.drawings, table, model, wanted.comparison)
    centring = model.preparation.centring
    if centring and (centring.lone or not is_fitted_table):
        prepared.meet_groups()
    if not wanted.target:
        if collector:
            collector.read(prepared)
        return Applied(prepared, wanted, collector, [], [])
    annotators = [job.annotator(model, wanted.request) for job in JOBS]
    layout = Layout(table, model, wanted.request, wanted.target.format, annotators)
    if not set(wanted.request.keep) <= set(layout.carried):
        raise UsageError(f"{wanted.target.format} output has no place for the columns of --keep.")
    table.start_stage("Projecting", runtime)
    blocks = _blocks(prepared, layout, collector)
    write_table(outputs, wanted.target, layout.heading(), blocks, runtime)
    notes = []
    if layout.lost:
        notes.append(f"{wanted.target.format} output has no place for {quoted_list(layout.lost)}.")
    findings = [annotator.findings() for annotator in annotators]
    return Applied(prepared, wanted, collector, findings, notes)


def _blocks(
    prepared: PreparedTable, layout: Layout, collector: "Collector | None"
) -> Iterator[Block]:
    is_costly = any(annotator.is_costly for annotator in layout.annotators)
    needs_dense = is_costly or layout.request.restores_columns or collector is not None
    columns = [*layout.carried, *layout.worded, *(collector.columns if collector else ())]
    columns = list(dict.fromkeys(columns))

    def batches() -> Iterator[tuple[PreparedBatch, Carried]]:
        for batch in prepared.batches(columns, compact=not needs_dense):
            carried = dict(zip(columns, batch.raw.carried, strict=True))
            if collector:
                collector.see(batch, carried)
            yield batch, carried

    def transform(item: tuple[PreparedBatch, Carried]) -> tuple[Block, list[Annotations]]:
        batch, carried = item
        with np.errstate(invalid="ignore"):  # in rows that are dropped
            added = [each.annotate(batch.values, batch.complete) for each in layout.annotators]
            return layout.block(prepared.preparation, batch, carried, added), added

    mapper = prepared.runtime.map if is_costly else map
    for block, added in mapper(transform, batches()):
        for annotator, annotations in zip(layout.annotators, added, strict=True):
            annotator.count(annotations)
        yield block


def results_in_memory(
    model: Model, table: Table, function: Callable[[Array], Array], takes_sparse: bool = False
) -> tuple[Array, PreparedTable]:
    """`function` of all the prepared rows, with NaN for those that get no result."""
    prepared = PreparedTable(table, model, Runtime())
    prepared.meet_groups()
    results = [function(np.empty((0, len(model.columns))))]
    for _, x, complete in prepared.batches([], compact=takes_sparse):
        results.append(function(x))
        if complete is not None:
            results[-1][~complete] = np.nan
    return np.concatenate(results), prepared
