"""A text table whose features are its rows. It cannot stream, so it is held whole."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.source import Kind, Source, check_width, default_name
from ngca_cli.formats.readers.stored import ColumnGroup, StoredSource, StoredTable


class TransposedSource(StoredSource):
    """A text column names the features, and the header becomes the index."""

    def __init__(self, source: Source, runtime: Runtime) -> None:
        self.description = f"{source.description}, transposed"
        kinds = [column.kind for column in source.columns]
        numeric = [j for j, kind in enumerate(kinds) if kind == Kind.NUMBER]
        naming = [j for j, kind in enumerate(kinds) if kind in (Kind.TEXT, Kind.INDEX)][:1]
        if not numeric:
            raise NgcaError(Code.NO_TABLE, f"{source.origin.name} has no numeric columns.")
        blocks: list[Array] = [np.empty((0, len(numeric)))]
        self.names: list[str] = []
        for batch in source.batches(numeric, naming, runtime):
            blocks.append(batch.values)
            check_width(sum(map(len, blocks)), source.origin, "Is --transpose meant?")
            self.names += batch.carried[0].to_pylist() if naming else []
        self.matrix = np.vstack(blocks).T
        self.index = np.array([[source.columns[j].name] for j in numeric]) if source.named else None
        super().__init__(source.origin)
        self.notes = source.notes

    @contextmanager
    def contents(self) -> Iterator[StoredTable]:
        names = self.names or [*map(default_name, range(self.matrix.shape[1]))]
        parts = [ColumnGroup(names, Kind.NUMBER, self.matrix.__getitem__)]
        if self.index is not None:
            parts.append(ColumnGroup(["index"], Kind.INDEX, self.index.__getitem__))
        yield StoredTable(len(self.matrix), parts, named=bool(self.names))
