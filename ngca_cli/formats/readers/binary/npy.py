"""Reads NumPy's `.npy` files. Nothing is ever unpickled."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.stored import StoredSource, StoredTable, array_table
from ngca_cli.formats.streams import Origin


class NpySource(StoredSource):
    description = "NumPy"

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.transpose = bool(options.transpose)
        super().__init__(origin)

    @contextmanager
    def contents(self) -> Iterator[StoredTable]:
        name = self.origin.name
        with self.origin.reading(), self.origin.seekable() as file:
            try:
                old = npy.read_magic(file) == (1, 0)
                read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
                shape, fortran, dtype = read_header(file, max_header_size=1 << 20)
            except (ValueError, TypeError, SyntaxError, TokenError):
                raise NgcaError(
                    Code.DAMAGED_FILE, f"{name} is not a .npy file, or its header is damaged."
                ) from None
            if dtype.hasobject:
                raise NgcaError(
                    Code.NO_TABLE,
                    f"{name} holds Python objects, which are never unpickled.",
                    "Save real numbers, as with .astype(float).",
                )
            offset, size = file.tell(), os.fstat(file.fileno()).st_size
            if min(shape, default=0) < 0 or size < offset + math.prod(shape) * dtype.itemsize:
                raise NgcaError(
                    Code.DAMAGED_FILE,
                    f"{name} is cut short: it cannot hold an array of shape {shape}.",
                )

            def get(key: Any) -> NDArray[Any]:
                # Mapped afresh each time, so that pages once read do not stay resident.
                return np.memmap(file, dtype, "r", offset, shape, "F" if fortran else "C")[key]

            yield array_table(shape, dtype, get, self.transpose, self.origin)
