"""Python's arrays and data frames as sources, so that they are read as their files would be."""

from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from ngca_cli.base.wording import quoted
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.formats.arrow import FLOAT
from ngca_cli.formats.readers.arrays.sparse import held_variable
from ngca_cli.formats.readers.binary.arrow_source import ArrowSource
from ngca_cli.formats.readers.source import Kind, Source, default_name
from ngca_cli.formats.readers.stored import ColumnGroup, StoredSource, StoredTable, as_arrow
from ngca_cli.formats.readers.text.cells import has_value
from ngca_cli.formats.readers.text.shape import is_word
from ngca_cli.formats.streams import InMemory

SURVEYED_ROWS = 100


def is_frame(table: object) -> bool:
    """Whether its columns have names: a frame, a table of Arrow's kind, or NumPy's records."""
    if isinstance(table, np.ndarray):
        return table.dtype.names is not None and table.ndim == 1
    has_names = hasattr(table, "columns") or hasattr(table, "schema")
    return has_names and (hasattr(table, "__arrow_c_stream__") or hasattr(table, "dtypes"))


def in_order_of(frame: Any, beside: Any) -> Any:
    """A pandas series or frame that goes with another, in that one's order if it has its index."""
    if not (hasattr(frame, "iloc") and hasattr(beside, "iloc")) or frame.index.equals(beside.index):
        return beside
    if beside.index.is_unique and frame.index.isin(beside.index).all():
        return beside.loc[frame.index]
    return beside


def _named_columns(frame: Any) -> list[tuple[Any, Any]]:
    if isinstance(frame, np.ndarray):
        return [(name, as_arrow(frame[name])) for name in frame.dtype.names or ()]
    if hasattr(frame, "iloc"):
        return [(name, _from_pandas(frame.iloc[:, j], str(name))) for j, name in enumerate(frame)]
    table = pa.table(frame) if hasattr(frame, "__arrow_c_stream__") else frame.to_arrow()
    return list(zip(table.column_names, table.columns, strict=True))


class MatrixSource(StoredSource):
    """An array of floats, or a CSR matrix."""

    description = "an array"

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        super().__init__(InMemory("X"))

    @contextmanager
    def contents(self) -> Iterator[StoredTable]:
        matrix = held_variable("", self.matrix, self.origin)
        names = [*map(default_name, range(matrix.shape[1]))]
        values = ColumnGroup(names, Kind.NUMBER, partial(matrix.slab, 0))
        yield StoredTable(matrix.shape[0], [values], named=False, is_sparse=matrix.is_sparse)


class FrameSource(ArrowSource):
    """Anything that `is_frame`. Text is read as numbers in the columns `known` to hold them."""

    description = "a data frame"

    def __init__(self, frame: Any, known: Container[str] = ()) -> None:
        self.origin, columns = InMemory("X"), _named_columns(frame)
        self.has_string_names = all(isinstance(name, str) for name, _ in columns)
        names = [str(name) for name, _ in columns]
        arrays = [
            _as_numbers(array, name) if name in known else array
            for name, (_, array) in zip(names, columns, strict=True)
        ]
        self.table = pa.Table.from_arrays(arrays, names)
        self.n_rows = self.total_rows = len(self.table)
        self.set_columns(self.table.schema)
        for j, (field, _) in enumerate(self.slots):
            if pa.types.is_dictionary(arrays[field].type):
                self.columns[j] = replace(self.columns[j], kind=Kind.CATEGORY)

    def record_batches(
        self, fields: list[int], size: int, threads: int
    ) -> Iterator[list[pa.Array]]:
        return (batch.columns for batch in self.table.select(fields).to_batches(size))

    def shards(self, size: int) -> list[Source]:
        return [self]

    def words_among_numbers(self, column: int) -> list[Message]:
        """One word makes pandas read a whole column as text, which the command would refuse."""
        cells = self.table.column(self.slots[column][0])
        first = cells.drop_null()[:SURVEYED_ROWS].to_pylist()
        if self.columns[column].kind != Kind.TEXT or 2 * sum(map(has_value, first)) <= len(first):
            return []
        word = next(filter(is_word, cells.drop_null().unique().to_pylist()), None)
        cause = f"{quoted(self.columns[column].name)} was left out as text, but it holds numbers"
        remedy = "Convert it, as with pd.to_numeric(…, errors='coerce')."
        return (
            [Message(Code.DOUBTFUL_READING, f"{cause} and {quoted(word)}.", remedy)] if word else []
        )


def _as_numbers(array: pa.Array | pa.ChunkedArray, name: str) -> pa.Array | pa.ChunkedArray:
    if array.type in (pa.string(), pa.large_string(), pa.string_view()):
        try:
            return array.cast(pa.large_string()).cast(FLOAT)
        except pa.ArrowInvalid as error:
            word = str(error).partition("'")[2].rpartition("'")[0]
            cause = f"X, column {quoted(name)}: {quoted(word)} is not a number."
            raise NgcaError(Code.BAD_VALUE, cause) from None
    return array


def _from_pandas(series: Any, name: str) -> pa.Array | pa.ChunkedArray:
    if series.dtype.kind == "c":
        raise NgcaError(Code.BAD_VALUE, f"X, column {quoted(name)}, holds complex numbers.")
    with suppress(pa.ArrowException, TypeError, OverflowError):
        return pa.array(series, from_pandas=True)
    with suppress(TypeError, ValueError):  # such as a sparse column, or objects of several types
        return pa.array(series.to_numpy(float, na_value=np.nan))
    return pa.array([*map(str, series)], pa.string(), mask=np.asarray(series.isna()))
