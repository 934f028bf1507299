"""Several files as one table of checked numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import starmap

import numpy as np
import pyarrow as pa

from ngca_cli.base.choices import Missing
from ngca_cli.base.limits import MAX_MAGNITUDE
from ngca_cli.base.wording import counted, quoted, quoted_list
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.engine.rows import NO_ROWS, gaps_of
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.missing import MissingRule
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.selection import Selection, check_features
from ngca_cli.formats.readers.source import Batch, Kind, Source


def split_off_gaps(batch: Batch, complete: Mask | None) -> tuple[Array, Indices]:
    """The complete rows, and where the others were."""
    if complete is None:
        return batch.values, NO_ROWS
    return batch.values[complete], gaps_of(np.flatnonzero(~complete))


@dataclass(frozen=True)
class AlignedSource:
    """A file or a shard of one, and where the table's columns are in it."""

    source: Source
    positions: Sequence[int]
    features: list[int]
    missing: MissingRule

    def batches(self, carried: list[int], runtime: Runtime) -> Iterator[tuple[Batch, Mask | None]]:
        """Each batch, and which of its rows are complete; None if all are."""
        features, carried = ([self.positions[j] for j in own] for own in (self.features, carried))
        for batch in self.source.batches(features, carried, runtime):
            if len(batch.values):
                batch = replace(batch, values=self.missing.blanked(batch.values))
                yield batch, self._check(batch, features)

    def blocks(self, runtime: Runtime | None = None) -> Iterator[tuple[Array, Indices]]:
        return starmap(split_off_gaps, self.batches([], runtime or Runtime()))

    def _check(self, batch: Batch, features: list[int]) -> Mask | None:
        values = batch.values
        flat = values.ravel("K")
        with np.errstate(over="ignore", invalid="ignore"):
            if flat @ flat < MAX_MAGNITUDE**2:  # one quick pass clears nearly every batch
                return None
        missing = np.isnan(values)
        bad = ~(np.abs(values) < MAX_MAGNITUDE)
        if self.missing.action == Missing.DROP:
            bad &= ~missing
        if not bad.any():
            return np.asarray(~missing.any(axis=1))
        row, feature = np.unravel_index(bad.argmax(), bad.shape)
        column, value = features[feature], values[row, feature]
        code, remedy = Code.BAD_VALUE, "Mend it, or --exclude the column."
        if missing[row, feature]:
            code, problem = Code.MISSING_VALUE, "a value is missing."
            remedy = "Use --missing drop, or --exclude the column."
        elif np.isinf(value):
            problem = "the value is infinite (inf)."
        else:
            code, problem = Code.PAST_LIMIT, f"{value:g} is past the limit of {MAX_MAGNITUDE:g}."
            remedy = "Rescale the column."
        raise NgcaError(
            code,
            f"{self.source.origin.name}, {batch.place(int(row))}, column {column + 1} "
            f"({quoted(self.source.columns[column].name)}): {problem}",
            remedy,
        )


class Table:
    """The first file's columns stand for all."""

    def __init__(self, sources: list[Source], selection: Selection, options: ReadOptions) -> None:
        self.first, self.selection, self.missing = sources[0], selection, MissingRule.of(options)
        check_features(selection, self.first)
        self.inputs = [
            AlignedSource(source, _align(source, self.first), selection.features, self.missing)
            for source in sources
        ]
        self.names = [self.first.columns[j].name for j in selection.features]
        self.n_read = self.n_incomplete = 0  # in the latest pass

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

    def fits(self, memory: int) -> bool:
        """Whether the rows are to be held, and not read again in each pass."""
        return (self.stored_bytes or 0) <= memory and not self.first.is_sparse

    def start_stage(self, stage: str, runtime: Runtime) -> None:
        """Begin the stage that `batches` advances. The length of a pipe is not known."""
        known = all(piece.source.origin.size is not None for piece in self.inputs)
        runtime.progress.start(stage, len(self.inputs) if known else None)

    def batches(self, carried: list[int], runtime: Runtime) -> Iterator[tuple[Batch, Mask | None]]:
        self.n_read = self.n_incomplete = 0
        for piece in self.inputs:
            for batch, complete in piece.batches(carried, runtime):
                self.n_read += len(batch.values)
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
    empty, seen = table.selection.features, False
    for own in table.inputs:
        positions = [own.positions[j] for j in empty]
        blank = np.ones(len(empty), bool)
        with own.source.origin.peeking():
            for batch in own.source.batches(positions, [], Runtime()):
                blank &= np.isnan(own.missing.blanked(batch.values)).all(axis=0)
                seen |= len(batch.values) > 0
                if not blank.any():
                    return table
        empty = [j for j, is_blank in zip(empty, blank, strict=True) if is_blank]
    if not seen:
        return table
    for j in empty:
        table.first.columns[j] = replace(table.first.columns[j], kind=Kind.EMPTY)
    features = [j for j in table.selection.features if table.first.columns[j].kind != Kind.EMPTY]
    sources = [own.source for own in table.inputs]
    return Table(sources, replace(table.selection, features=features), options)


def _align(source: Source, first: Source) -> Sequence[int]:
    """For each of the first file's columns, its position in this one."""
    ours, theirs = ([column.name for column in s.columns] for s in (source, first))
    if ours == theirs or (len(ours) == len(theirs) and not (source.named and first.named)):
        return range(len(ours))
    if sorted(ours) == sorted(theirs):
        position = {name: j for j, name in enumerate(ours)}
        return [position[name] for name in theirs]
    difference = f"{counted(len(ours), 'column')} against {len(theirs):,}"
    if source.named and first.named:
        lacking, extra = sorted({*theirs} - {*ours}), sorted({*ours} - {*theirs})
        sides = (("lacks", lacking), ("adds", extra))
        difference = "it " + " and ".join(f"{verb} {quoted_list(n)}" for verb, n in sides if n)
    raise NgcaError(
        Code.COLUMN_MISMATCH,
        f"{source.origin.name} has different columns from {first.origin.name}: {difference}.",
    )
