"""Decides where a table's rows live during a fit: in memory, in their files, on disk or on Dask."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, starmap
from typing import TYPE_CHECKING

import numpy as np

from ngca_cli.base.choices import Missing
from ngca_cli.base.wording import counted
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact, n_bytes, narrowed, widened
from ngca_cli.engine.rows import (
    LocalRows,
    Rows,
    SparseRows,
    Tally,
    even_blocks,
)
from ngca_cli.engine.runtime import Runtime
from ngca_cli.engine.spill import Spill
from ngca_cli.errors import Code, Message, NgcaError, UsageError
from ngca_cli.formats.arrow import as_text
from ngca_cli.formats.readers.source import Kind
from ngca_cli.formats.readers.table import AlignedSource, Table, split_off_gaps
from ngca_cli.formats.readers.table.covariates import Covariates
from ngca_cli.formats.readers.table.levels import are_missing
from ngca_cli.formats.readers.table.times import TimeCheck

if TYPE_CHECKING:
    from ngca_cli.engine.cluster import Cluster

SHARDS_PER_THREAD = 4
SHARD_BYTES = (1 << 16, 1 << 28)
MOST_PAIRS = 100_000  # past this, the label is no class


def load_rows(
    table: Table, memory: int, runtime: Runtime, covariates: Covariates | None = None
) -> tuple[Rows, str]:
    """The complete rows, and a note if they are not all in memory."""
    tally, read = Tally(), covariates.batches if covariates else partial(table.batches, [])

    def first_pass() -> Iterator[Compact]:
        table.start_stage("Reading", runtime)
        batches = read(runtime, bool(table.is_sparse and table.stored_rows))
        return tally.count(starmap(split_off_gaps, batches))

    def read_again() -> Iterator[Compact]:
        summing = replace(runtime, sums_at_once=True)
        return even_blocks(
            block for input_file in table.inputs for block, _ in input_file.blocks(summing)
        )

    blocks: Callable[[], Iterable[Compact]] = read_again
    note, is_single = (
        "The table is larger than --memory, so each pass reads it again.",
        table.is_sparse,
    )
    if not table.stored_rows:
        spill = Spill.of(even_blocks(first_pass()), memory)
        blocks = spill.__iter__
        note = (
            "The rows that do not fit in --memory were written to the temporary folder."
            if spill.layouts
            else ""
        )
    elif table.fits(memory) and narrowed(table.head).dtype != np.float32:
        blocks, note = list(even_blocks(first_pass())).__iter__, ""
    elif (table.is_sparse or table.fits(memory)) and (kept := _narrowed(first_pass(), memory)):
        blocks, note, is_single = kept.__iter__, "", True
    elif table.missing.action == Missing.DROP:
        tally = Tally()
        deque(first_pass(), maxlen=0)
    else:
        tally = Tally(table.stored_rows)
    rows: Rows = LocalRows(blocks, tally.n_rows, runtime)
    rows.gaps = tally.gaps
    if is_single:
        rows = rows.mapped(widened)
    return SparseRows(rows) if table.is_sparse else rows, note


def columns_alone(table: Table, rows: Rows, features: Indices) -> Rows:
    """Some features of the table's rows. Where the files allow it, only those are read."""
    if len(rows.gaps) or not all(each.source.is_columnar for each in table.inputs):
        return rows.mapped(lambda block: block[:, features])
    places = [table.selection.features[k] for k in features.tolist()]
    inputs = [replace(each, features=places, group=None) for each in table.inputs]

    def blocks() -> Iterator[Array]:
        return (block for each in inputs for block, _ in each.blocks(rows.runtime))

    return LocalRows(blocks, rows.n_samples, rows.runtime)


def _narrowed(batches: Iterable[Compact], memory: int) -> list[Compact]:
    """The blocks, in float32 where that loses nothing; or no blocks, if they exceed `memory`."""
    blocks = []
    for block in map(narrowed, even_blocks(batches)):
        if (memory := memory - n_bytes(block)) < 0:
            return []
        blocks.append(block)
    return blocks


def check_shareable(table: Table) -> None:
    group = table.selection.group
    if group is not None and table.first.columns[group].kind == Kind.METADATA:
        raise UsageError("With --scheduler, --center-by cannot take a column of --metadata.")
    for piece in table.inputs:
        if piece.source.origin.size is None:
            raise UsageError(
                f"With --scheduler the workers read the files, and {piece.source.origin.name} is a "
                "pipe.",
                "Save it to a shared file system first.",
            )


def distribute_rows(
    table: Table, cluster: "Cluster", memory: int, runtime: Runtime, covariates: Covariates
) -> tuple[Rows, str]:
    """`memory` is each worker's."""
    from ngca_cli.engine.cluster_rows import ClusterRows

    threads = cluster.threads()
    sizes = {piece.source.origin.path: piece.source.origin.size for piece in table.inputs}
    cluster.check_workers(sizes)
    total = table.stored_bytes or sum(filter(None, sizes.values()))
    share = total // (SHARDS_PER_THREAD * sum(threads.values()))
    shards = table.shards(min(max(share, SHARD_BYTES[0]), SHARD_BYTES[1]))
    if table.selection.group is not None:  # every worker must number them alike
        for cells in cluster.results(cluster.submit(AlignedSource.group_cells, shards)):
            deque(starmap(table.groups.number, cells), maxlen=0)
    hold = table.fits(memory * len(threads))
    rows = ClusterRows(cluster, [shard.blocks for shard in shards], hold, runtime)
    table.n_incomplete = len(rows.gaps)
    if metadata := table.first.metadata:
        metadata.check(rows.n_samples + len(rows.gaps))
    elif covariates.places:  # only this process has the metadata
        read = cluster.submit(AlignedSource.cells, shards, columns=covariates.places)
        for cells in chain.from_iterable(cluster.results(read)):
            covariates.add(cells)
        covariates.is_read = True
    return (
        SparseRows(rows) if table.is_sparse else rows,
        f"The data was split into {counted(len(shards), 'shard')} for "
        f"{counted(len(threads), 'Dask worker')}.",
    )


def load_labelled(table: Table, runtime: Runtime) -> tuple[Array, list[str]]:
    """All the complete rows in memory, with their labels. A label may be missing too."""
    if table.selection.label is None:
        raise UsageError("Name the column that holds the class with --label.")
    if (action := table.missing.action).keeps_holes:
        cause = f"--missing {action} would let the test rows shape the training rows."
        raise UsageError(cause, "Use drop.")
    table.start_stage("Reading", runtime)
    blocks, labels, dropped = [np.empty((0, len(table.names)))], [], 0
    for batch, complete in table.batches([table.selection.label], runtime):
        batch_labels = np.array(as_text(batch.carried[0]).to_pylist(), object)
        column = table.first.columns[table.selection.label]
        kept = ~are_missing(batch.carried[0], column)
        if not kept.all() and table.missing.action == Missing.ERROR:
            place = batch.place(int(kept.argmin()))
            raise NgcaError(
                Code.MISSING_VALUE, f"The label is missing at {place}.", "Use --missing drop."
            )
        kept &= True if complete is None else complete
        dropped += int(np.sum(~kept))
        blocks.append(batch.values[kept])
        labels += batch_labels[kept].tolist()
    table.n_incomplete = dropped
    if not labels:
        raise NgcaError(Code.NO_ROWS, f"{table.first.origin.name} has no complete rows.")
    return np.vstack(blocks), labels


def count_classes_in_groups(table: Table, runtime: Runtime) -> Counter[tuple[str, str]]:
    """One pass: how many rows there are of each group with each label."""
    group, label, counts = table.selection.group, table.selection.label, Counter[tuple[str, str]]()
    assert group is not None and label is not None
    for input_file in table.inputs:
        for batch, _ in input_file.batches([group, label], runtime):
            counts.update(
                zip(*(as_text(column).to_pylist() for column in batch.carried), strict=True)
            )
            if len(counts) > MOST_PAIRS:
                break
    return counts


def check_times(table: Table, runtime: Runtime) -> list[Message]:
    """One pass, if the table has a column of times."""
    if (time := table.selection.time) is None:
        return []
    runtime.progress.start("Checking the times")
    check = TimeCheck(table.first.columns[time].name)
    for batch, _ in table.batches([time], runtime, compact=True):
        check.see(batch, batch.carried[0], table.file_names[batch.file])
    return check.warnings
