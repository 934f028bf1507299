"""Streams a table through a model: to a file, to pictures, or to both in one reading."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ngca_cli.alarms.columns import ScoreColumn
from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.core.compact import Compact
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Message, UsageError
from ngca_cli.formats.readers.source import Batch
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.writers import Target, write_table
from ngca_cli.formats.writers.heading import Block
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model import Model
from ngca_cli.model.jobs import Annotations, Annotator, Findings, Request
from ngca_cli.model.prepared_rows import PreparedBatch, PreparedTable
from ngca_cli.pipeline import JOBS
from ngca_cli.pipeline.layout import Layout
from ngca_cli.report.account import Account, dropped_warnings
from ngca_cli.report.request import Comparison, Drawings

if TYPE_CHECKING:
    from ngca_cli.report.rows import Collector

Carried = dict[int, pa.Array]  # a batch's cells, by their columns' places in the file
_Item = tuple[PreparedBatch, Carried, list[Compact]]  # with what each annotator is to get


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
            fate = "left unchanged" if restores else "given no components"
        return dropped_warnings(self.prepared.table.n_incomplete, fate) + self.prepared.warnings

    @property
    def all_warnings(self) -> list[Message]:
        """Those of the readers and of the parts too."""
        of_parts = [warning for found in self.findings for warning in found.warnings]
        return self.prepared.table.warnings + self.warnings + of_parts

    def draw(self, outputs: Outputs, account: Account) -> list[Message]:
        """Writes the figure and the report, if they are wanted, and gives notes on them."""
        if not self.collector:
            return []
        from ngca_cli.report.drawings import write

        self.prepared.runtime.progress.start("Drawing")
        account = replace(account, findings=self.findings)
        return write(outputs, self.wanted.drawings, self.collector, account)


def apply(
    model: Model,
    table: Table,
    outputs: Outputs,
    wanted: Wanted,
    runtime: Runtime,
    is_fitted_table: bool = False,
) -> Applied:
    origins = [input_file.source.origin for input_file in table.inputs]
    if live := [origin for origin in origins if origin.live]:
        runtime = replace(runtime, has_paused=lambda: any(origin.has_paused for origin in live))
    prepared, collector = PreparedTable(table, model, runtime), None
    if wanted.drawings:
        from ngca_cli.report.rows import Collector  # it loads matplotlib

        removed = wanted.request.remove
        collector = Collector(table, model, wanted.drawings, wanted.comparison, removed)
    centring = model.preparation.centring
    if centring and (centring.lone or not is_fitted_table):
        prepared.meet_groups()
    request = replace(wanted.request, are_scores_drawn=bool(collector and collector.scorer))
    annotators, notes = [job.annotator(model, request) for job in JOBS], []
    if wanted.target:
        written = [annotator for annotator in annotators if annotator.is_written]
        layout = Layout(table, model, request, wanted.target.format, written)
        if not set(request.keep) <= set(layout.carried):
            raise UsageError(
                f"{wanted.target.format} output has no place for the columns of --keep."
            )
        table.start_stage("Projecting", runtime)
        blocks = _blocks(prepared, annotators, layout, collector)
        write_table(outputs, wanted.target, layout.heading(), blocks, runtime)
        if lost := quoted_list(layout.lost):
            notes.append(f"{wanted.target.format} output has no place for {lost}.")
    else:
        annotators = [annotator for annotator in annotators if not annotator.is_written]
        table.start_stage("Projecting for the picture", runtime)
        deque(_blocks(prepared, annotators, None, collector), maxlen=0)
    findings = [annotator.findings(table.file_names) for annotator in annotators]
    return Applied(prepared, wanted, collector, findings, notes)


def _blocks(
    prepared: PreparedTable,
    annotators: Sequence[Annotator],
    layout: Layout | None,
    collector: "Collector | None",
) -> Iterator[Block]:
    """The one reading of the table. With no `layout`, nothing is written, so it gives no blocks."""
    is_costly = needs_dense = any(annotator.is_costly for annotator in annotators)
    columns = list(collector.columns if collector else ())
    needs_dense |= collector is not None and collector.is_report
    if layout:
        needs_dense |= layout.request.restores_columns
        columns = list(dict.fromkeys([*layout.columns, *columns]))

    def batches() -> Iterator[_Item]:
        for batch in prepared.batches(columns, compact=not needs_dense):
            carried = dict(zip(columns, batch.raw.carried, strict=True))
            yield batch, carried, [annotator.follow(batch) for annotator in annotators]

    def transform(item: _Item) -> tuple[_Item, list[Annotations], Block | None]:
        batch, carried, followed = item
        with np.errstate(invalid="ignore"):  # in rows that are dropped
            added = [
                a.annotate(x, batch.complete) for a, x in zip(annotators, followed, strict=True)
            ]
            written = list(compress(added, (annotator.is_written for annotator in annotators)))
            block = layout.block(prepared.preparation, batch, carried, written) if layout else None
        return item, added, block

    mapper = prepared.runtime.map if is_costly else map
    for (batch, carried, followed), added, block in mapper(transform, batches()):
        scored = None
        for annotator, x, annotations in zip(annotators, followed, added, strict=True):
            annotator.count(batch, annotations)
            if isinstance(annotator, ScoreColumn):
                scored = x, annotations.numbers[0]
        if collector:
            collector.see(batch, carried, scored)
        if block is not None:
            yield block


def results_in_memory(
    model: Model, table: Table, function: Callable[[PreparedBatch], Array], takes_sparse: bool
) -> tuple[Array, PreparedTable]:
    """For every row, what `function` gives for a batch's complete rows; NaN for the others."""
    prepared, results = PreparedTable(table, model, Runtime()), list[Array]()
    prepared.meet_groups()
    for batch in prepared.batches([], compact=takes_sparse):
        results.append(found := function(batch))
        if batch.complete is not None:
            results[-1] = np.full((len(batch.complete), *found.shape[1:]), np.nan, found.dtype)
            results[-1][batch.complete] = found
    if not results:
        nothing = np.empty((0, len(model.columns)))
        results.append(function(PreparedBatch(Batch(nothing, [], str, 0), nothing, None)))
    return np.concatenate(results), prepared
