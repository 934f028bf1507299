"""Reads classic NetCDF, and its form with 64-bit offsets, after Unidata's specification.

SciPy's reader is not used: it loads or maps the whole file, and takes some attributes for its own.
"""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ngca_cli.formats.readers.arrays.archive import ArchiveSource
from ngca_cli.formats.readers.arrays.cf import with_coordinates
from ngca_cli.formats.readers.arrays.variable import Variable

Item = TypeVar("Item")

TYPES = dict(enumerate(map(np.dtype, ["i1", "S1", ">i2", ">i4", ">f4", ">f8"]), 1))
DIMENSIONS, VARIABLES, ATTRIBUTES = 10, 11, 12
STREAMING = 0xFFFFFFFF  # in place of the number of records
BLOCK_BYTES = 32 << 20


@dataclass(frozen=True)
class Entry:
    name: str
    dimensions: list[tuple[str, int]]  # a length of 0 marks the record dimension
    attributes: dict[str, Any]
    dtype: np.dtype[Any]
    offset: int

    @property
    def has_records(self) -> bool:
        return bool(self.dimensions) and not self.dimensions[0][1]

    @property
    def step(self) -> int:
        """The bytes of one place along the first axis."""
        return math.prod(size for _, size in self.dimensions[1:]) * self.dtype.itemsize


class Netcdf3Source(ArchiveSource):
    title = "NetCDF"

    @contextmanager
    def variables(self) -> Iterator[list[Variable]]:
        with self.origin.reading(), self.origin.seekable() as file:
            header = Header(file)
            read = lru_cache(1)(header.bytes_at)  # the variables of a table share their records
            pairs = [(header.variable(entry, read), entry.attributes) for entry in header.entries]
            yield with_coordinates(pairs, header.attributes)


class Header:
    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.size = file, os.fstat(file.fileno()).st_size
        if (mark := self._bytes(4)) not in (b"CDF\1", b"CDF\2"):
            raise OSError("it does not start as NetCDF does")
        self.n_records = self._integer()
        dimensions = self._list(DIMENSIONS, lambda: (self._name(), self._integer()))
        self.attributes = dict(self._list(ATTRIBUTES, self._attribute))
        self.entries = self._list(VARIABLES, partial(self._entry, dimensions, 4 * mark[3]))
        records = [entry for entry in self.entries if entry.has_records]
        # Each variable's part of a record is padded to four bytes, unless it is alone.
        self.record_bytes = sum(
            entry.step + -entry.step % 4 * (len(records) > 1) for entry in records
        )
        if records and self.n_records == STREAMING:
            self.n_records = max(self.size - records[0].offset, 0) // self.record_bytes
        self._check_layout(records)

    def _check_layout(self, records: list[Entry]) -> None:
        """Raises unless the header, the fixed variables and the records follow without overlap."""
        fixed = [entry for entry in self.entries if not entry.has_records]
        end = self.file.tell()
        for part in (fixed, records):
            for entry in sorted(part, key=lambda entry: entry.offset):
                if entry.offset < end:
                    raise OSError(f"the variable {entry.name!r} overlaps another part")
                length = entry.dimensions[0][1] if entry.dimensions else 1
                end = entry.offset + entry.step * (length or 1)
        if records and end > self._first_record + self.record_bytes:
            raise OSError("its records overlap")

    def variable(self, entry: Entry, read: Callable[[int, int], bytes]) -> Variable:
        shape = tuple(size or self.n_records for _, size in entry.dimensions)
        stride = self.record_bytes if entry.has_records else entry.step
        if shape and shape[0] and entry.offset + (shape[0] - 1) * stride + entry.step > self.size:
            raise EOFError(f"it ends within the variable {entry.name!r}")

        def slab(axis: int, span: slice) -> NDArray[Any]:
            start, stop, _ = span.indices(shape[axis])
            result = np.empty((*shape[:axis], stop - start, *shape[axis + 1 :]), entry.dtype)
            if not result.size:
                return result
            unit = math.prod(shape[axis + 1 :]) * entry.dtype.itemsize
            if axis == 0 and len(result) * stride <= BLOCK_BYTES:
                place = entry.offset + start * stride
                skipped = (entry.offset - self._first_record) * entry.has_records
                length = min(len(result) * stride, self.size - place + skipped)
                runs = np.ndarray(
                    (len(result), unit),
                    np.uint8,
                    read(place - skipped, length),
                    skipped,
                    (stride, 1),
                )
                return runs.copy().view(entry.dtype).reshape(result.shape)
            runs = result.reshape(math.prod(result.shape[: max(axis, 1)]), -1).view(np.uint8)
            for number, run in enumerate(runs):
                first, inner = divmod(number, len(runs) // len(result))
                place = (
                    first * stride + (inner * shape[axis] + start) * unit
                    if axis
                    else (start + first) * stride
                )
                run[:] = np.frombuffer(self.bytes_at(entry.offset + place, len(run)), np.uint8)
            return result

        names = tuple(name for name, _ in entry.dimensions)
        return Variable(entry.name, shape, entry.dtype, slab, dimensions=names)

    @property
    def _first_record(self) -> int:
        return min((entry.offset for entry in self.entries if entry.has_records), default=0)

    def bytes_at(self, offset: int, count: int) -> bytes:
        self.file.seek(offset)
        return self._bytes(count)

    def _bytes(self, count: int) -> bytes:
        if count > self.size or len(data := self.file.read(count)) < count:
            raise EOFError("it ends too soon")
        return data

    def _padded(self, count: int) -> bytes:
        return self._bytes(count + -count % 4)[:count]

    def _integer(self, size: int = 4) -> int:
        return int.from_bytes(self._bytes(size))

    def _name(self) -> str:
        return self._padded(self._integer()).decode(errors="replace")

    def _type(self) -> np.dtype[Any]:
        if (code := self._integer()) not in TYPES:
            raise OSError(f"it has values of the unknown type {code}")
        return TYPES[code]

    def _list(self, tag: int, item: Callable[[], Item]) -> list[Item]:
        found, count = self._integer(), self._integer()
        if count and (found != tag or 8 * count > self.size):
            raise OSError("its header is out of order")
        return [item() for _ in range(count)]

    def _attribute(self) -> tuple[str, Any]:
        name, dtype = self._name(), self._type()
        data = self._padded(self._integer() * dtype.itemsize)
        return name, data.rstrip(b"\0") if dtype.kind == "S" else np.frombuffer(data, dtype)

    def _entry(self, dimensions: list[tuple[str, int]], offset_bytes: int) -> Entry:
        name, ids = self._name(), np.frombuffer(self._bytes(4 * self._integer()), ">u4")
        if (
            len(ids) > 32
            or any(j >= len(dimensions) for j in ids)
            or not all(dimensions[j][1] for j in ids[1:])
        ):
            raise OSError(f"the variable {name!r} has wrong dimensions")
        attributes, dtype, _ = (
            dict(self._list(ATTRIBUTES, self._attribute)),
            self._type(),
            self._integer(),
        )
        return Entry(
            name, [dimensions[j] for j in ids], attributes, dtype, self._integer(offset_bytes)
        )
