"""Reads NumPy's `.npy` files. Nothing is ever unpickled, and nothing is mapped into memory."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.arrays.archive import ArchiveSource
from ngca_cli.formats.readers.arrays.variable import Variable


class NpySource(ArchiveSource):
    title = "NumPy"

    @contextmanager
    def variables(self) -> Iterator[list[Variable]]:
        with self.origin.reading(), self.origin.seekable() as file:
            header = NpyHeader.read(file, os.fstat(file.fileno()).st_size, self.origin.name)
            yield [header.variable("", lambda: file)]


@dataclass(frozen=True)
class NpyHeader:
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype[Any]
    offset: int
    name: str  # of the input

    @classmethod
    def read(cls, file: IO[bytes], size: int, name: str) -> "NpyHeader":
        try:
            old = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(file, max_header_size=1 << 20)
        except (ValueError, TypeError, SyntaxError, TokenError):
            cause = f"{name} is not a .npy file, or its header is damaged."
            raise NgcaError(Code.DAMAGED_FILE, cause) from None
        needed = file.tell() + math.prod(shape) * dtype.itemsize * (not dtype.hasobject)
        if min(shape, default=0) < 0 or size < needed:
            cause = f"{name} is cut short: it cannot hold an array of shape {shape}."
            raise NgcaError(Code.DAMAGED_FILE, cause)
        return cls(shape, fortran, dtype, file.tell(), name)

    def variable(self, path: str, opened: Callable[[], IO[bytes]]) -> Variable:
        shape = self.shape[::-1] if self.fortran else self.shape

        def slab(axis: int, span: slice) -> NDArray[Any]:
            if self.dtype.hasobject:
                cause = f"{self.name} holds Python objects, which are never unpickled."
                raise NgcaError(Code.NO_TABLE, cause, "Save real numbers, as with .astype(float).")
            start, stop, _ = span.indices(shape[axis])
            result = np.empty((*shape[:axis], stop - start, *shape[axis + 1 :]), self.dtype)
            file, step = opened(), math.prod(shape[axis + 1 :]) * self.dtype.itemsize
            runs = result.reshape(math.prod(shape[:axis]), -1).view(np.uint8) if result.size else ()
            for number, run in enumerate(runs):
                file.seek(self.offset + (number * shape[axis] + start) * step)
                if file.readinto(run) < len(run):  # type: ignore[attr-defined]
                    raise EOFError("it has become shorter")
            return result

        stored = Variable(path, shape, self.dtype, slab)
        return stored.reversed() if self.fortran else stored
