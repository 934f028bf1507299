"""The columns that a fit does not see but is described by: the label, kept columns and metadata."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from ngca_cli.base.limits import COMMONEST_CLASSES, MOST_CLASSES
from ngca_cli.core.arrays import Indices, Mask
from ngca_cli.engine.runtime import Runtime
from ngca_cli.formats.arrow import as_strings, from_floats
from ngca_cli.formats.readers.source import Batch, Kind, natural_key
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.readers.table.levels import distinct_cells
from ngca_cli.formats.readers.text.cells import looks_numeric
from ngca_cli.formats.spool import Spool

COUNTED_CLASSES = 1_000


class Covariates:
    """Their cells in every row of the input. These are set aside as the features are first read."""

    def __init__(self, table: Table, more: Iterable[int] = ()) -> None:
        """`more` are columns whose classes the model is to know, for their colours."""
        selection, columns = table.selection, table.first.columns
        label = [] if selection.label is None else [selection.label]
        metadata = [j for j, column in enumerate(columns) if column.kind == Kind.METADATA]
        named = dict.fromkeys([*label, *selection.kept, *metadata])
        self.table, self.places = (
            table,
            [
                j
                for j in dict.fromkeys([*named, *more])
                if columns[j].kind != Kind.OTHER and j not in selection.features
            ],
        )
        self.tested = [j for j in self.places if j in named and j != selection.group]
        self.is_read, self._spool = not self.places, Spool()
        self._classes = [Counter[str]() for _ in self.places]

    def batches(self, runtime: Runtime, compact: bool) -> Iterator[tuple[Batch, Mask | None]]:
        """One pass over the table, which sets the cells aside unless that has been done."""
        if self.is_read:
            yield from self.table.batches([], runtime, compact)
            return
        self.start()
        for batch, complete in self.table.batches(self.places, runtime, compact):
            self.add(batch.carried)
            yield batch, complete
        self.is_read = True

    def read(self, runtime: Runtime) -> None:
        """Takes a pass of its own, if the features were not read in this process."""
        if self.is_read:
            return
        runtime.progress.start("Reading the labels")
        if self.table.stored_rows is None:  # only its numbers show where a table of text ends
            for _ in self.batches(runtime, compact=True):
                pass
            return
        self.start()
        for input_file in self.table.inputs:
            places = [input_file.positions[j] for j in self.places]
            for batch in input_file.source.compact_batches([], places, runtime):
                self.add(batch.carried)
        self.is_read = True

    def start(self) -> None:
        """Forgets the cells of a pass that was given up."""
        self._spool, self._classes = Spool(), [Counter[str]() for _ in self.places]

    def add(self, cells: Sequence[pa.Array]) -> None:
        self._spool.append(cells)
        for counts, column in zip(self._classes, cells, strict=True):
            if len(counts) <= COUNTED_CLASSES:
                texts, places = distinct_cells(column)
                for text, count in zip(
                    texts[: COUNTED_CLASSES + 1], np.bincount(places), strict=False
                ):
                    counts[text or ""] += int(count)

    @property
    def classes(self) -> dict[str, Sequence[str]]:
        """Those that get a colour of their own, by their columns' names."""
        classes: dict[str, Sequence[str]] = {}
        for j, counts in zip(self.places, self._classes, strict=True):
            column = self.table.first.columns[j]
            names = sorted(counts, key=lambda name: (natural_key(name), name))
            if len(names) > MOST_CLASSES:
                common = sorted(names, key=counts.__getitem__, reverse=True)[:COMMONEST_CLASSES]
                are_words = column.is_verbatim or not all(map(looks_numeric, names))
                are_ids = len(names) > min(COUNTED_CLASSES, counts.total() / 2)
                names = [name for name in names if name in common and are_words and not are_ids]
            if names:
                classes[column.name] = names
        return classes

    def cells(self, column: int, rows: Indices) -> pa.Array:
        """A column's cells in these rows of the input, which rise from 0."""
        first, parts = 0, []
        for batch in self._spool:
            cells = batch[self.places.index(column)]
            start, stop = np.searchsorted(rows, [first, first + len(cells)])
            parts.append(cells.take(from_floats(rows[start:stop] - first).cast(pa.int64())))
            first += len(cells)
        if any(part.type != parts[0].type for part in parts):  # as in files of two formats
            parts = [*map(as_strings, parts)]
        return pa.concat_arrays(parts)
