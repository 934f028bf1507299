"""What Arrow's IPC batches unpack to, from their metadata alone. pyarrow cannot be asked.

The metadata are FlatBuffers, laid out by Arrow's Message.fbs and File.fbs.
"""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

DICTIONARY_BATCH, RECORD_BATCH = 2, 3


@dataclass(frozen=True)
class Table:
    data: bytes
    at: int

    @classmethod
    def root(cls, data: bytes) -> "Table":
        return cls(data, struct.unpack_from("<I", data)[0])

    def _read(self, form: str, at: int) -> int:
        return int(struct.unpack_from(f"<{form}", self.data, at)[0])

    def place(self, field: int) -> int | None:
        layout, slot = self.at - self._read("i", self.at), 4 + 2 * field
        offset = self._read("H", layout + slot) if slot < self._read("H", layout) else 0
        return self.at + offset if offset else None

    def number(self, field: int, form: str) -> int:
        return self._read(form, at) if (at := self.place(field)) else 0

    def table(self, field: int) -> "Table":
        return Table(self.data, (self.place(field) or 0) + self.number(field, "I"))

    def structs(self, field: int, form: str) -> Iterator[tuple[Any, ...]]:
        start = self.table(field).at
        size = struct.calcsize(form) * self._read("I", start) if start else 0
        return struct.iter_unpack(form, self.data[start + 4 : start + 4 + size])


def batch_sizes(file: IO[bytes]) -> Iterator[tuple[int, int]]:
    """For each batch of a file or a stream, its rows and its bytes. A dictionary has no rows."""
    for message, body in _messages(file):
        if (kind := message.number(1, "B")) not in (DICTIONARY_BATCH, RECORD_BATCH):
            continue
        batch, size = message.table(2) if kind == RECORD_BATCH else message.table(2).table(1), 0
        for offset, length in batch.structs(2, "<qq"):
            if length and batch.place(3):  # a compressed buffer starts with its true length
                file.seek(body + offset)
                length = max(_integer(file, 8), length)
            size += length
        yield batch.number(0, "q") * (kind == RECORD_BATCH), size


def _messages(file: IO[bytes]) -> Iterator[tuple[Table, int]]:
    """The file's messages, each with the place of its body."""
    if file.read(6) == b"ARROW1":
        file.seek(-10, os.SEEK_END)
        file.seek(-10 - (size := _integer(file, 4)), os.SEEK_END)
        footer = Table.root(file.read(size))
        for offset, length, _ in [*footer.structs(2, "<qi4xq"), *footer.structs(3, "<qi4xq")]:
            if message := _message(file, offset):
                yield message, offset + length
        return
    offset = 0
    while message := _message(file, offset):
        body = file.tell()
        yield message, body
        offset = body + max(message.number(3, "q"), 0)


def _message(file: IO[bytes], offset: int) -> Table | None:
    file.seek(offset)
    if (size := _integer(file, 4)) == -1:  # the marker that has come first since Arrow 0.15
        size = _integer(file, 4)
    return Table.root(file.read(size)) if size > 0 else None


def _integer(file: IO[bytes], size: int) -> int:
    return int.from_bytes(file.read(size), "little", signed=True)
