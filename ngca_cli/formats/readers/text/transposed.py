"""A text table whose features are its rows. It cannot stream, so it is held whole."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.source import Column, Kind, Source, check_width, default_name
from ngca_cli.formats.readers.stored import ColumnGroup, StoredSource, StoredTable
from ngca_cli.formats.readers.table.selection import RANGE, items
from ngca_cli.formats.readers.text.cells import any_number
from ngca_cli.formats.readers.text.delimited import DelimitedSource

NUMBERED = (Kind.NUMBER, Kind.CODE)
ID_NAME = re.compile(r"(?i:(.*[ _.])?(id|otu|entrez)([ _.].*)?)|.*[a-z]I[dD]")
FEWEST_POINTS = 10  # a sample's values are in order by chance once in 10! / 2


class TransposedSource(StoredSource):
    """A column of text or ids names the features, and the header becomes the index."""

    def __init__(self, source: DelimitedSource, exclude: str | None, runtime: Runtime) -> None:
        self.description = f"{source.description}, transposed"
        self.removed = _stored_names(source, exclude, runtime)
        kept = {
            j: column for j, column in enumerate(source.columns) if column.name not in self.removed
        }
        if 0 in kept and kept[0].kind in NUMBERED and ID_NAME.fullmatch(kept[0].name):
            kept[0] = replace(kept[0], kind=Kind.INDEX)
        numeric = [j for j, column in kept.items() if column.kind == Kind.NUMBER]
        naming = _naming(kept.items())
        if not numeric:
            raise NgcaError(Code.NO_TABLE, f"{source.origin.name} has no numeric columns.")
        blocks: list[Array] = [np.empty((0, len(numeric)))]
        labels: list[str] = []
        carried = naming or ([] if 0 in kept else [0])
        for batch in source.batches(numeric, carried, runtime):
            blocks.append(batch.values)
            check_width(sum(map(len, blocks)), source.origin, "Is --transpose meant?")
            labels += batch.carried[0].to_pylist() if batch.carried else []
        self.names = labels if naming else _grid_names(source.columns[0].name, labels)
        self.matrix = np.vstack(blocks).T
        self.headings = _headings(source, numeric)
        super().__init__(source.origin)
        rows = quoted_list((source.columns[j].name for j in numeric), 5)
        unused = [
            column.name
            for j, column in kept.items()
            if column.kind != Kind.NUMBER and [j] != naming
        ]
        self.warnings = source.warnings
        self.notes = list(source.notes)
        if source.named:
            self.notes.append(
                f"The columns {rows} became the rows; --exclude can name any that is not a sample."
            )
        if unused:
            self.notes.append(f"Left out {quoted_list(unused)}, where there are no numbers.")

    @contextmanager
    def contents(self) -> Iterator[StoredTable]:
        names = self.names or [*map(default_name, range(self.matrix.shape[1]))]
        parts = [ColumnGroup(names, Kind.NUMBER, self.matrix.__getitem__), *self.headings]
        yield StoredTable(len(self.matrix), parts, named=bool(self.names))


def _headings(source: DelimitedSource, samples: list[int]) -> list[ColumnGroup]:
    """The samples' names, and each level of the header that has a title, such as their classes."""

    def column(name: str, kind: Kind, cells: Sequence[str]) -> ColumnGroup:
        values = np.array([[cells[j].strip() if j < len(cells) else ""] for j in samples])
        return ColumnGroup([name], kind, values.__getitem__)

    if not source.named:
        return []
    titled = [cells for cells in source.layout.levels if cells[0].strip() and 0 not in samples]
    return [
        column("index", Kind.INDEX, [column.name for column in source.columns]),
        *(column(cells[0].strip(), Kind.ASIDE, cells) for cells in titled),
    ]


def _grid_names(axis: str, cells: list[str]) -> list[str]:
    """An excluded first column in strict order, as of wavelengths, tells the features apart."""
    points = np.array([*map(any_number, cells)], float)
    steps = np.diff(points)
    if len(points) < FEWEST_POINTS or not (np.all(steps > 0) or np.all(steps < 0)):
        return []
    return [f"{axis}={point:.12g}" for point in points]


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
