"""Tables whose rows can be sliced at will: what `.npy`, HDF5 and transposed text share."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ngca_cli.base.wording import quoted
from ngca_cli.core.compact import Compact, dense, is_sparse, widened
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.arrow import as_text
from ngca_cli.formats.readers.source import (
    Batch,
    CompactSource,
    Kind,
    Source,
    batch_rows,
    check_width,
    make_columns,
)
from ngca_cli.formats.streams import Origin

SPARSE_ROWS = 1024  # a block's product has a row for each column, so small blocks waste time
KINDS = {**dict.fromkeys("fiub", Kind.NUMBER), **dict.fromkeys("SUO", Kind.TEXT), "M": Kind.DATE}


@dataclass(frozen=True)
class ColumnGroup:
    """Adjacent columns that are read together."""

    names: Sequence[str]
    kind: Kind
    read: Callable[[slice], NDArray[Any]]  # rows × columns
    levels: Mapping[int, str] = field(default_factory=dict)  # carried in place of their codes
    cells: Callable[[slice], pa.Array] | None = None  # of one column, with its type and its nulls
    stored_type: np.dtype[Any] | None = None

    @property
    def dtype(self) -> pa.DataType | None:
        """None for strings that have no null, since a word may stand for one."""
        if self.cells:
            return self.cells(slice(0, 0)).type
        if self.levels:
            return pa.string()
        if self.stored_type is None or not _is_arrow_number(self.stored_type):
            return None
        return pa.from_numpy_dtype(self.stored_type.newbyteorder("="))


@dataclass(frozen=True)
class StoredTable:
    n_rows: int
    parts: list[ColumnGroup]
    named: bool
    is_sparse: bool = False


def vector_columns(
    name: str, dtype: np.dtype[Any], get: Callable[[slice], NDArray[Any]], origin: Origin
) -> ColumnGroup:
    """One named column, or several if each of its values is an array."""
    width = int(np.prod(dtype.shape))
    check_width(width, origin)
    names = [f"{name}[{item + 1}]" for item in range(width)] if dtype.shape else [name]
    levels = enum_levels(dtype)
    kind = Kind.CATEGORY if levels else KINDS.get(dtype.base.kind, Kind.OTHER)
    return ColumnGroup(
        names, kind, lambda rows: get(rows).reshape(-1, width), levels, stored_type=dtype.base
    )


def enum_levels(dtype: np.dtype[Any]) -> dict[int, str]:
    """What the codes stand for, if it is an HDF5 or NetCDF enum as h5py gives it."""
    declared = dtype.base.metadata.get("enum", {}) if dtype.base.metadata else {}
    return {code: as_string(name) for name, code in declared.items()}


class StoredSource(CompactSource):
    n_rows: int

    def __init__(self, origin: Origin) -> None:
        self.origin, self.first_row = origin, 0
        with self.contents() as contents:
            self.n_rows, self.named, parts = contents.n_rows, contents.named, contents.parts
            self.is_sparse, dtypes = contents.is_sparse, [part.dtype for part in parts]
        self.slots = [(p, j) for p, part in enumerate(parts) for j in range(len(part.names))]
        names = [name for part in parts for name in part.names]
        kinds = (parts[p].kind for p, _ in self.slots)
        self.columns = make_columns(names, kinds, (dtypes[p] for p, _ in self.slots))

    @abstractmethod
    def contents(self) -> AbstractContextManager[StoredTable]:
        """Open the file for as long as its parts are read."""

    def compact_batches(
        self, features: list[int], carried: list[int], runtime: Runtime
    ) -> Iterator[Batch]:
        step = max(batch_rows(len(self.columns)), SPARSE_ROWS if self.is_sparse else 0)
        end = self.first_row + self.n_rows
        runs = [
            (part, [j for _, j in slots])
            for part, slots in groupby((self.slots[j] for j in features), key=lambda slot: slot[0])
        ]
        with self.contents() as contents:
            untyped = [j for j in carried if not contents.parts[self.slots[j][0]].cells]
            used = {self.slots[j][0] for j in features + untyped}
            for start in range(self.first_row, end, step):
                rows = slice(start, min(start + step, end))
                arrays = {part: contents.parts[part].read(rows) for part in used}
                pieces = [self._numbers(arrays[p], run, contents.parts[p]) for p, run in runs]
                pieces = pieces or [np.empty((rows.stop - start, 0))]
                values = pieces[0] if len(pieces) == 1 else side_by_side(pieces)

                def place(row: int, start: int = start) -> str:
                    return f"row {start + row + 1:,}"

                others = [
                    cells(rows)
                    if (cells := contents.parts[p].cells)
                    else as_arrow(dense(arrays[p][:, j : j + 1])[:, 0], contents.parts[p].levels)
                    for p, j in (self.slots[j] for j in carried)
                ]
                yield Batch(values, others, place, (rows.stop - start) / self.n_rows)

    def ordered_levels(self, column: int) -> list[str]:
        dtype = self.columns[column].dtype
        if not (dtype and pa.types.is_dictionary(dtype) and dtype.ordered):
            return []
        (cells,) = next(self.compact_batches([], [column], Runtime())).carried
        return as_text(cells.dictionary).to_pylist()

    def shards(self, size: int) -> list[Source]:
        step, shards = max(size // (8 * len(self.columns)), 1), list[Source]()
        for start in range(0, self.n_rows, step):
            shards.append(shard := copy(self))
            shard.first_row, shard.n_rows = start, min(step, self.n_rows - start)
        return shards

    def _numbers(self, array: NDArray[Any], columns: list[int], part: ColumnGroup) -> Compact:
        if KINDS.get(array.dtype.kind) != Kind.NUMBER:
            name = quoted(part.names[columns[0]])
            raise NgcaError(
                Code.BAD_VALUE, f"{self.origin.name}: column {name} does not hold real numbers."
            )
        whole = columns == list(range(array.shape[1]))
        with np.errstate(over="ignore", invalid="ignore"):
            chosen = array if whole else array[:, columns]
            if is_sparse(chosen):
                return widened(chosen)
            return np.ma.filled(chosen.astype(np.float64, copy=False), np.nan)


def side_by_side(pieces: list[Compact]) -> Compact:
    if not any(map(is_sparse, pieces)):
        return np.hstack(pieces)
    from scipy.sparse import csr_array, hstack

    return hstack([*map(csr_array, pieces)], "csr")


def as_string(value: object) -> str:
    """An attribute's text may come as an array of strings."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "OSU":
        return " ".join(map(as_string, value.ravel()))
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def _is_arrow_number(dtype: np.dtype[Any]) -> bool:
    return KINDS.get(dtype.kind) == Kind.NUMBER and dtype.itemsize <= 8


def as_arrow(values: NDArray[Any], levels: Mapping[int, str] | None = None) -> pa.Array:
    """A vector as an Arrow array. Its masked values are nulls."""
    if levels:
        return pa.array([levels.get(code) for code in values.tolist()], pa.string())
    if _is_arrow_number(values.dtype):
        native = np.asarray(values, values.dtype.newbyteorder("="))
        return pa.array(native, mask=np.ma.getmaskarray(values))
    texts = [*map(as_string, np.asarray(values))]
    return pa.array(texts, pa.string(), mask=np.ma.getmaskarray(values))
