"""A pipe that is still being written, as by `tail -f`: its rows are handed on as they come."""

import io
import re
import select
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

PATIENCE = 0.1  # seconds that a read waits in all, once it has something
START_BYTES = 64 << 10  # a start of so many is enough, whatever it holds
NAMES_TRIED = 5
BINARY = re.compile(rb"[\0-\x08]")


@dataclass(frozen=True)
class LiveReading:
    """Asks that pipes be read live. `names` are some that a header would have."""

    names: Sequence[str]

    def has_first_row(self, start: bytes) -> bool:
        """Whether the text has a whole line that is no header and no comment."""
        lines = [line for line in start.split(b"\n")[:-1] if line.strip()[:1] not in (b"", b"#")]
        if len(lines) != 1:
            return bool(lines)
        return not any(name.encode() in lines[0] for name in self.names[:NAMES_TRIED])


class LivePipe:
    def __init__(self, descriptor: int) -> None:
        self.descriptor, self.has_paused = descriptor, False

    @classmethod
    def of(cls, pipe: IO[bytes], start: io.RawIOBase, reading: LiveReading) -> "LivePipe | None":
        """Waits for the first row, through `start`. Only text can be read in part."""
        with suppress(io.UnsupportedOperation):  # a stream in memory has all that it will have
            descriptor, data = pipe.fileno(), b""
            while len(data) < START_BYTES and not reading.has_first_row(data):
                if not (more := start.read(START_BYTES)):
                    return None
                data += more
            return None if BINARY.search(data[:START_BYTES]) else cls(descriptor)
        return None

    def read(self, replay: Any, is_peek: bool, size: int) -> bytes:
        """Up to `size` bytes. It waits as long as it must for the first, but not for the rest.

        Telling a file's format takes several peeks, so those do not wait out one pause again.
        """
        patience = 0.0 if is_peek and self.has_paused else PATIENCE
        buffer, count, self.has_paused = memoryview(bytearray(size)), 0, False
        while count < size and (arrived := replay.readinto(buffer[count:])):
            count += arrived
            if not replay.is_replaying:
                started = time.monotonic()
                if not select.select([self.descriptor], [], [], max(patience, 0))[0]:
                    self.has_paused = True
                    break
                patience -= time.monotonic() - started
        return bytes(buffer[:count])
