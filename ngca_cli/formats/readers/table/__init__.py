"""Several files as one table of checked numbers."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, starmap

import numpy as np
import pyarrow as pa

from ngca_cli.base.choices import Missing
from ngca_cli.base.limits import MAX_MAGNITUDE
from ngca_cli.base.wording import counted, quoted, quoted_list
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.compact import is_sparse
from ngca_cli.engine.rows import NO_ROWS, gaps_of
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Batch, Column, Kind, Source, check_twins
from ngca_cli.formats.readers.table.levels import Groups
from ngca_cli.formats.readers.table.missing import MissingRule
from ngca_cli.formats.readers.table.selection import Selection, check_features
from ngca_cli.formats.streams import InMemory

HEAD_ROWS = 1_000


def split_off_gaps(batch: Batch, complete: Mask | None) -> tuple[Array, Indices]:
    """The complete rows, and where the others were."""
    if complete is None:
        return batch.values, NO_ROWS
    return batch.values[complete], gaps_of(np.flatnonzero(~complete))


def _is_clean(values: Array) -> bool:
    """One quick pass, which clears nearly every batch of missing and huge values."""
    flat = values.ravel("K")
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(flat @ flat < MAX_MAGNITUDE**2)


@dataclass(frozen=True)
class AlignedSource:
    """A file or a shard of one, and where the table's columns are in it."""

    source: Source
    positions: Sequence[int]
    features: list[int]
    missing: MissingRule
    group: int | None
    groups: Groups
    optional: Sequence[int] = ()
    reads_optional: bool = False

    def batches(
        self, carried: list[int], runtime: Runtime, compact: bool = False
    ) -> Iterator[tuple[Batch, Mask | None]]:
        """Each batch, and which of its rows are complete; None if all are.

        If the rows are in groups, the values end with a column of the groups' numbers. If
        `compact`, sparse values that need no mending stay sparse.
        """
        more = [] if self.group is None or self.group in carried else [self.group]
        features, read = (
            [self.positions[j] for j in places] for places in (self.features, carried + more)
        )
        compact = compact and self.group is None and not (self.missing.numbers or self.optional)
        needed = np.delete(np.arange(len(features)), list(self.optional))
        skips = bool(self.optional) and not self.reads_optional
        if skips:
            features = [features[k] for k in needed.tolist()]
        for whole in self.source.compact_batches(features, read, runtime):
            if compact and len(whole) and is_sparse(whole.values) and _is_clean(whole.values.data):
                yield whole, None
                continue
            for batch in filter(len, whole.dense_parts()):
                values = self.missing.blanked(batch.values)
                if skips:
                    values, given = np.full((len(batch), len(self.features)), np.nan), values
                    values[:, needed] = given
                complete = self._check(batch, values)
                if self.group is not None:
                    names = batch.carried[(carried + more).index(self.group)]
                    values = np.column_stack([values, self.groups.of(names, self._group_column)])
                yield replace(batch, values=values, carried=batch.carried[: len(carried)]), complete

    def blocks(self, runtime: Runtime | None = None) -> Iterator[tuple[Array, Indices]]:
        """Sparse ones only if the source says that it is sparse."""
        batches = self.batches([], runtime or Runtime(), self.source.is_sparse)
        return starmap(split_off_gaps, batches)

    @property
    def _group_column(self) -> Column:
        assert self.group is not None
        return self.source.columns[self.positions[self.group]]

    def group_cells(self) -> list[tuple[str | None, Column]]:
        """One pass: the distinct cells of the groups' column."""
        deque(self.blocks(), maxlen=0)
        return [*self.groups.met]

    def cells(self, columns: list[int]) -> list[list[pa.Array]]:
        """One pass: these columns in every row, in batches."""
        features = [self.positions[j] for j in self.features if self.source.n_rows is None]
        batches = self.source.compact_batches(
            features, [self.positions[j] for j in columns], Runtime()
        )
        # A slice would be sent with all of the array that it was cut from.
        return [[pa.concat_arrays([cells]) for cells in batch.carried] for batch in batches]

    def cell(self, batch: Batch, row: int, feature: int) -> str:
        column = self.positions[self.features[feature]]
        column = self.source.coded_from.get(column, column)
        name = quoted(self.source.columns[column].name)
        if isinstance(self.source.origin, InMemory):
            return f"{batch.place(row).capitalize()}, column {name}"
        return f"{self.source.origin.name}, {batch.place(row)}, column {column + 1} ({name})"

    def _check(self, batch: Batch, values: Array) -> Mask | None:
        if self.optional:
            values = values.copy()
            values[:, self.optional] = 0
        if _is_clean(values):
            return None
        missing, action = np.isnan(values), self.missing.action
        self.check_cells(batch, values if action == Missing.ERROR else np.where(missing, 0, values))
        return None if action.keeps_holes else np.asarray(~missing.any(axis=1))

    def check_cells(self, batch: Batch, values: Array) -> None:
        """Names the first that is missing, infinite or too large."""
        if not (bad := ~(np.abs(values) < MAX_MAGNITUDE)).any():
            return
        row, feature = divmod(int(bad.argmax()), bad.shape[1])
        code, remedy = Code.BAD_VALUE, "Correct it, or --exclude the column."
        in_python = ""
        if np.isnan(value := values[row, feature]):
            code, problem = Code.MISSING_VALUE, "a value is missing."
            remedy = "Use --missing drop, or fit with --missing fill, or --exclude the column."
            in_python = "For NaN, use --missing drop or --missing fill."
        elif np.isinf(value):
            problem = "the value is infinite (inf)."
        else:
            code, problem = Code.PAST_LIMIT, f"{value:g} is past the limit of {MAX_MAGNITUDE:g}."
            remedy = "Rescale the column."
        raise NgcaError(code, f"{self.cell(batch, row, feature)}: {problem}", remedy, in_python)


class Table:
    """The first file's columns stand for all. `groups` are a model's, which have their numbers."""

    def __init__(
        self,
        sources: list[Source],
        selection: Selection,
        options: ReadOptions,
        groups: Groups | None = None,
    ) -> None:
        self.first, self.selection, self.missing = sources[0], selection, MissingRule.of(options)
        self.options = options
        check_features(selection, self.first)
        positions = [_align(source, self.first) for source in sources]
        is_verbatim = selection.group is not None and all(
            source.columns[places[selection.group]].is_verbatim
            for source, places in zip(sources, positions, strict=True)
        )
        self.groups = groups or Groups(is_verbatim)
        shared = selection.features, self.missing, selection.group, self.groups
        optional = selection.optional, selection.reads_optional
        self.inputs = [
            AlignedSource(source, places, *shared, *optional)
            for source, places in zip(sources, positions, strict=True)
        ]
        self.names = [self.first.columns[j].name for j in selection.features]
        self.head: Array = np.empty((0, len(self.names)))  # the first rows, once looked at
        self.n_read = self.n_incomplete = 0  # in the latest pass
        self._current = self.inputs[0]

    @property
    def width(self) -> int:
        """The number of columns in a batch's values."""
        return len(self.names) + (self.selection.group is not None)

    @property
    def warnings(self) -> list[Message]:
        """The readers' warnings so far."""
        found = [warning for input_file in self.inputs for warning in input_file.source.warnings]
        found += self.groups.spelling.warnings(self.group_column or "")
        if self.first.metadata:
            found += self.first.metadata.warnings
        return list(dict.fromkeys(found))

    @property
    def notes(self) -> list[str]:
        """The readers' notes so far."""
        found = [note for input_file in self.inputs for note in input_file.source.notes]
        if self.first.metadata:
            found += self.first.metadata.notes
        return list(dict.fromkeys(found))

    @property
    def group_column(self) -> str | None:
        group = self.selection.group
        return None if group is None else self.first.columns[group].name

    @property
    def time_column(self) -> str | None:
        time = self.selection.time
        return None if time is None else self.first.columns[time].name

    @cached_property
    def file_names(self) -> list[str]:
        return [input_file.source.origin.name for input_file in self.inputs]

    def with_head(self) -> "Table":
        batches = self.first.batches(self.selection.features, [], Runtime())
        self.head = next(batches).values[:HEAD_ROWS]
        return self

    def cell_in(self, batch: Batch, row: int, feature: int) -> str:
        """Where a cell of the latest batch is, in words for a message."""
        return self._current.cell(batch, row, feature)

    def cell(self, row: int, feature: int) -> str:
        """Where any cell of the input is, in words. The input is read again to find it."""
        first = 0
        for input_file in (
            self.inputs
            if all(input_file.source.origin.can_reread for input_file in self.inputs)
            else ()
        ):
            for batch, _ in input_file.batches([], Runtime()):
                if row < first + len(batch.values):
                    return input_file.cell(batch, row - first, feature)
                first += len(batch.values)
        return f"{self.title}, row {row + 1:,}, column {quoted(self.names[feature])}"

    @property
    def title(self) -> str:
        return counted(len(self.inputs), "file") if self.inputs[1:] else self.first.origin.name

    @property
    def stored_rows(self) -> int | None:
        """The number of rows, if every file is one that is cheap to read again."""
        counts = [piece.source.n_rows for piece in self.inputs]
        return None if None in counts else sum(count or 0 for count in counts)

    @property
    def stored_bytes(self) -> int | None:
        """What those rows would take in memory."""
        return self.stored_rows and 8 * len(self.names) * self.stored_rows

    @property
    def is_sparse(self) -> bool:
        return any(input_file.source.is_sparse for input_file in self.inputs)

    def fits(self, memory: int) -> bool:
        """Whether the rows are to be held dense, and not read again in each pass."""
        return (self.stored_bytes or 0) <= memory and not self.is_sparse

    def start_stage(self, stage: str, runtime: Runtime) -> None:
        """Begin the stage that `batches` advances. The length of a pipe is not known."""
        known = all(piece.source.origin.size is not None for piece in self.inputs)
        runtime.progress.start(stage, len(self.inputs) if known else None)

    def batches(
        self, carried: list[int], runtime: Runtime, compact: bool = False
    ) -> Iterator[tuple[Batch, Mask | None]]:
        self.n_read = self.n_incomplete = 0
        for file, input_file in enumerate(self.inputs):
            self._current, before = input_file, self.n_read
            for batch, complete in input_file.batches(carried, runtime, compact):
                batch = replace(batch, file=file, first_row=self.n_read - before)
                self.n_read += len(batch)
                self.n_incomplete += 0 if complete is None else int(np.sum(~complete))
                runtime.progress.advance(batch.share)
                yield batch, complete

    def complete_rows(
        self, carried: list[int], runtime: Runtime
    ) -> Iterator[tuple[Array, list[pa.Array]]]:
        for batch, complete in self.batches(carried, runtime):
            if complete is not None:
                others = [column.filter(complete) for column in batch.carried]
                yield batch.values[complete], others
            else:
                yield batch.values, batch.carried

    def shards(self, size: int) -> list[AlignedSource]:
        return [replace(p, source=shard) for p in self.inputs for shard in p.source.shards(size)]


def without_empty_columns(table: Table, options: ReadOptions) -> Table:
    """Reads on for as long as some feature has had no value, which is seldom past one batch."""
    empty = table.selection.features
    for input_file in table.inputs:
        positions = [input_file.positions[j] for j in empty]
        blank = np.ones(len(empty), bool)
        with input_file.source.origin.peeking():
            for batch in input_file.source.batches(positions, [], Runtime()):
                values = input_file.missing.blanked(batch.values)
                blank &= np.isnan(values).all(axis=0)
                table.head = table.head if len(table.head) else values[:HEAD_ROWS].copy()
                if not blank.any():
                    return table
        empty = [j for j, is_blank in zip(empty, blank, strict=True) if is_blank]
    if not len(table.head):
        return table
    for j in empty:
        table.first.columns[j] = replace(table.first.columns[j], kind=Kind.EMPTY)
    kept = ~np.isin(table.selection.features, empty)
    selection = replace(table.selection, features=[*compress(table.selection.features, kept)])
    narrower = Table([input_file.source for input_file in table.inputs], selection, options)
    narrower.head = table.head[:, kept]
    return narrower


def _align(source: Source, first: Source) -> Sequence[int]:
    """For each of the first file's columns, its position in this one."""
    ours, theirs = ([column.name for column in s.columns] for s in (source, first))
    if ours == theirs or (len(ours) == len(theirs) and not (source.named and first.named)):
        return range(len(ours))
    if sorted(ours) == sorted(theirs):
        position = {name: j for j, name in enumerate(ours)}
        check_twins(source, matched := [position[name] for name in theirs], first.origin.name)
        return matched
    difference = f"{counted(len(ours), 'column')} against {len(theirs):,}"
    if source.named and first.named:
        lacking, extra = sorted({*theirs} - {*ours}), sorted({*ours} - {*theirs})
        sides = (("lacks", lacking), ("adds", extra))
        difference = "it " + " and ".join(f"{verb} {quoted_list(n)}" for verb, n in sides if n)
    raise NgcaError(
        Code.COLUMN_MISMATCH,
        f"{source.origin.name} has different columns from {first.origin.name}: {difference}.",
    )
