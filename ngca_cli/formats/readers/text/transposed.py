"""A text table whose features are its rows. It cannot stream, so it is held whole."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.selection import RANGE, items
from ngca_cli.formats.readers.source import Column, Kind, Source, check_width, default_name
from ngca_cli.formats.readers.stored import ColumnGroup, StoredSource, StoredTable


class TransposedSource(StoredSource):
    """A text column names the features, and the header becomes the index."""

    def __init__(self, source: Source, exclude: str | None, runtime: Runtime) -> None:
        self.description = f"{source.description}, transposed"
        self.removed = _stored_names(source, exclude, runtime)
        kept = {j: own for j, own in enumerate(source.columns) if own.name not in self.removed}
        numeric = [j for j, column in kept.items() if column.kind == Kind.NUMBER]
        naming = _naming(kept.items())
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
        rows = quoted_list((source.columns[j].name for j in numeric), 5)
        unused = [own.name for j, own in kept.items() if own.kind != Kind.NUMBER and [j] != naming]
        self.notes = [
            *source.notes,
            *[f"The columns {rows} became the rows; --exclude can name any that is no sample."]
            * source.named,
            *[f"Left out {quoted_list(unused)}: no numbers."] * bool(unused),
        ]

    @contextmanager
    def contents(self) -> Iterator[StoredTable]:
        names = self.names or [*map(default_name, range(self.matrix.shape[1]))]
        parts = [ColumnGroup(names, Kind.NUMBER, self.matrix.__getitem__)]
        if self.index is not None:
            parts.append(ColumnGroup(["index"], Kind.INDEX, self.index.__getitem__))
        yield StoredTable(len(self.matrix), parts, named=bool(self.names))


def _naming(columns: Iterable[tuple[int, Column]]) -> list[int]:
    return [j for j, column in columns if column.kind in (Kind.TEXT, Kind.INDEX)][:1]


def _stored_names(source: Source, exclude: str | None, runtime: Runtime) -> set[str]:
    """The stored columns that --exclude names. A number or a feature's name means a feature."""
    stored = {column.name for column in source.columns} if source.named else set()
    named = {item.strip() for item in items(exclude or "", stored)} & stored
    named = {name for name in named if not RANGE.fullmatch(name)}
    kept = [(j, column) for j, column in enumerate(source.columns) if column.name not in named]
    numeric = [j for j, column in kept if column.kind == Kind.NUMBER]
    if named and numeric and (naming := _naming(kept)):
        with source.origin.peeking():
            for batch in source.batches(numeric[-1:], naming, runtime):
                named -= {*batch.carried[0].to_pylist()}
    return named
