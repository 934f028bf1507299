"""Arrays set aside on disk, in a file that has no name and so cannot outlive the process."""

import errno
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ngca_cli.errors import Code, NgcaError


@contextmanager
def spilling() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise NgcaError(
            Code.CANNOT_WRITE,
            f"Cannot spill to the temporary folder {tempfile.gettempdir()}: "
            f"{os.strerror(error.errno)}.",
            "Set TMPDIR to a larger one, or raise --memory.",
        ) from error


class Spill:
    """A list of arrays that holds the first `memory` bytes and keeps the others on disk."""

    def __init__(self, memory: int) -> None:
        self.room, self.n_rows = memory, 0
        self.held: list[NDArray[Any]] = []
        self.layouts: list[tuple[tuple[int, ...], np.dtype[Any]]] = []

    @classmethod
    def of(cls, arrays: Iterable[NDArray[Any]], memory: int) -> "Spill":
        spill = cls(memory)
        for array in arrays:
            spill.append(array)
        return spill

    def append(self, array: NDArray[Any]) -> None:
        self.room -= array.nbytes
        self.n_rows += len(array)
        if self.room >= 0:
            self.held.append(array)
            return
        with spilling():
            if not self.layouts:
                self.file = tempfile.TemporaryFile()  # noqa: SIM115
            self.file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
            self.file.flush()
        self.layouts.append((array.shape, array.dtype))

    def __iter__(self) -> Iterator[NDArray[Any]]:
        yield from self.held
        position = 0
        for shape, dtype in self.layouts:
            array = np.empty(shape, dtype)
            self.file.seek(position)
            position += self.file.readinto(array.reshape(-1).view(np.uint8).data)
            yield array
