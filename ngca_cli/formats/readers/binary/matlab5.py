"""Reads MATLAB's files of versions 5 to 7. Those of 7.3 are HDF5."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import issparse

from ngca_cli.formats.readers.sparse import held_variable
from ngca_cli.formats.readers.variables import LoadedSource, Variable

HEADER_BYTES = 128
COMPRESSED = 15


class Matlab5Source(LoadedSource):
    title = "MATLAB"

    def load(self, file: IO[bytes]) -> list[Variable]:
        self.origin.check_unpacked(_unpacked_size(file))
        file.seek(0)
        with warnings.catch_warnings(action="error", category=UserWarning):
            stored = loadmat(file)
        return [
            held_variable(path, array, self.origin)
            for name, value in stored.items()
            if not name.startswith("__")
            for path, array in _arrays(name, value)
        ]


def _arrays(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Numbers and lists of strings, with a struct's fields as `name/field`."""
    if issparse(value) or (type(value) is np.ndarray and value.dtype.kind in "fiubcU"):
        yield path, value
    elif type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for name in value.dtype.names:
            yield from _arrays(f"{path}/{name}", value[name].item())
    elif type(value) is np.ndarray and 1 in value.shape and all(map(_is_string, value.flat)):
        yield path, np.array(["".join(cell.ravel()) for cell in value.flat])


def _is_string(cell: Any) -> bool:
    return isinstance(cell, np.ndarray) and cell.dtype.kind == "U"


def _unpacked_size(file: IO[bytes]) -> int:
    """The sum of what the variables' tags declare."""
    order, total = "<" if file.read(HEADER_BYTES).endswith(b"IM") else ">", 0
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        if kind == COMPRESSED:
            inner = zlib.decompressobj().decompress(file.read(min(size, 1024)), 8)
            size = struct.unpack(f"{order}II", inner)[1]
        total += size
        file.seek(end)
    return total
