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

from ngca_cli.formats.arrow import as_matrix, as_text
from ngca_cli.formats.readers.binary.hdf5.nodes import NAMES_ATTRIBUTE
from ngca_cli.formats.readers.source import distinct_names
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
            for name, rows in zip(names, [block.values, *map(_vector, block.carried)], strict=True):
                _append(store, name, rows)
            sink.check()
        store[MATRIX].attrs[NAMES_ATTRIBUTE] = list(heading.value_names)
    sink.check()


def _vector(column: pa.Array) -> NDArray[Any]:
    if pa.types.is_floating(column.type) or (
        pa.types.is_integer(column.type) and column.null_count
    ):
        return as_matrix([column])[:, 0]
    if pa.types.is_integer(column.type):
        return column.to_numpy()
    return np.array(
        [s.replace("\0", "\\0") for s in as_text(column).to_pylist()], h5py.string_dtype()
    )


def _append(store: h5py.File, name: str, rows: NDArray[Any]) -> None:
    if name in store and store[name].dtype.kind in "iu" and rows.dtype.kind == "f":
        # HDF5 has no missing integer, so the column becomes floats.
        rows = np.concatenate([store.pop(name)[:], rows])
    if name not in store:
        chunk = (max(min(len(rows), CHUNK_CELLS // math.prod(rows.shape[1:])), 1), *rows.shape[1:])
        store.create_dataset(
            name, data=rows, maxshape=(None, *rows.shape[1:]), chunks=chunk, track_order=True
        )
        return
    dataset = store[name]
    dataset.resize(len(dataset) + len(rows), axis=0)
    dataset[-len(rows) :] = rows
