"""Writes HDF5: the values as the matrix `data`, and each carried column as a vector beside it."""

import io
import math
import os
from collections.abc import Iterable
from typing import IO, Any

import h5py
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ngca_cli.formats.arrow import as_text, plain
from ngca_cli.formats.readers.binary.hdf5.nodes import NAMES_ATTRIBUTE
from ngca_cli.formats.readers.source import Column, Kind, distinct_names
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.typed import typed_blocks

MATRIX = "data"
CHUNK_CELLS = 1 << 15


class _Sink(io.RawIOBase):
    """Keeps a failed write from HDF5, which cannot close a file after one, until `check`."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = io.FileIO(file.fileno(), "r+", closefd=False)
        self.failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        return self.file.readinto(buffer) or 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self.file.seek(offset, whence)

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            self.failure = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return self.file.truncate(size)
        except OSError as error:
            self.failure = error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


def write(file: IO[bytes], heading: Heading, blocks: Iterable[Block]) -> None:
    safe = (n.replace("/", "_") if n.strip(".") else f"_{n}" for n in heading.carried_names)
    names, sink = distinct_names([MATRIX, *safe]), _Sink(file)
    with h5py.File(sink, "w", track_order=True) as store:
        for block in typed_blocks(heading, blocks):
            vectors = map(_vector, heading.carried, block.carried)
            for name, rows in zip(names, [block.values, *vectors], strict=True):
                _append(store, name, rows)
            sink.check()
        store[MATRIX].attrs[NAMES_ATTRIBUTE] = list(heading.value_names)
    sink.check()


def _vector(column: Column, cells: pa.Array) -> NDArray[Any]:
    """HDF5 has no null, so whole numbers and flags that lack one are masked here."""
    cells = plain(cells)
    if pa.types.is_floating(cells.type):
        return cells.to_numpy(zero_copy_only=False)
    is_flag = pa.types.is_boolean(cells.type)
    if is_flag or pa.types.is_integer(cells.type):
        values = cells.fill_null(False if is_flag else 0).to_numpy(zero_copy_only=False)
        # A row with no score is no outlier, and NaN would read as true.
        if not cells.null_count or (is_flag and column.kind == Kind.FLAG):
            return values
        return np.ma.masked_array(values, cells.is_null().to_numpy(zero_copy_only=False))
    return _strings(s.replace("\0", "\\0") for s in as_text(cells).to_pylist())


def _strings(texts: Iterable[str]) -> NDArray[Any]:
    return np.array(list(texts), h5py.string_dtype())


def _with_gaps(rows: NDArray[Any], as_digits: bool) -> NDArray[Any]:
    """Whole numbers as floats with NaN, or as digits with an empty string."""
    if not as_digits:
        return np.ma.filled(rows.astype(float), np.nan)
    cells = rows.tolist()  # with None where it is masked
    return _strings("" if cell is None or cell != cell else str(int(cell)) for cell in cells)


def _append(store: h5py.File, name: str, rows: NDArray[Any]) -> None:
    stored = store[name].dtype.kind if name in store else rows.dtype.kind
    if rows.dtype.kind in "iub" and (np.ma.is_masked(rows) or stored in "fO"):
        if stored in "iub" and name in store:
            rows = np.ma.concatenate([store.pop(name)[:], rows])
        # A float would round a long id.
        as_digits = stored == "O" or bool(np.ma.any(np.abs(rows.astype(float)) >= 2**53))
        rows = _with_gaps(rows, as_digits)
        if as_digits and stored == "f":
            rows = np.concatenate([_with_gaps(store.pop(name)[:], True), rows])
    if name not in store:
        chunk = (max(min(len(rows), CHUNK_CELLS // math.prod(rows.shape[1:])), 1), *rows.shape[1:])
        store.create_dataset(
            name, data=rows, maxshape=(None, *rows.shape[1:]), chunks=chunk, track_order=True
        )
        return
    dataset = store[name]
    dataset.resize(len(dataset) + len(rows), axis=0)
    dataset[-len(rows) :] = rows
