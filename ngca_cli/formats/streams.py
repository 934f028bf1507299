"""The bytes of an input, whether it is a file or a pipe, compressed or not."""

import bz2
import errno
import gzip
import io
import lzma
import os
import re
import stat
import struct
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, cast

import pyarrow as pa

from ngca_cli.base.limits import MAX_EXPANSION, MAX_UNPACKED_BYTES
from ngca_cli.engine.spill import spilling
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.live import LivePipe, LiveReading

TAPE_IN_MEMORY = 8 << 20

Stamp = tuple[int, int, int]  # a file's inode, size and time of last change


@dataclass(frozen=True)
class Compression:
    suffix: str
    magic: bytes  # a regular expression
    reader: Callable[[IO[bytes]], Any]
    compress: Callable[[bytes], bytes]  # pieces of each kind may be laid end to end


COMPRESSIONS = {
    "gzip": Compression(".gz", rb"\x1f\x8b", gzip.open, lambda b: gzip.compress(b, 4, mtime=0)),
    "bzip2": Compression(".bz2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open, bz2.compress),
    "xz": Compression(".xz", rb"\xfd7zXZ\x00", lzma.open, lambda b: lzma.compress(b, preset=1)),
    "zstd": Compression(
        ".zst",
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
        lambda raw: pa.CompressedInputStream(pa.PythonFile(raw, "r"), "zstd"),
        lambda b: pa.compress(b, "zstd", asbytes=True),
    ),
}


class _Replay(io.RawIOBase):
    """A pipe from its start: first what the tape holds, then the rest."""

    def __init__(self, origin: "Origin", record: bool) -> None:
        self.origin, self.record, self.position = origin, record, 0
        self.pipe: Any = origin._pipe
        self.tape = origin._tape

    def readable(self) -> bool:
        return True

    @property
    def is_replaying(self) -> bool:
        return self.position < self.origin.piped

    def readinto(self, buffer: Any) -> int:
        self.tape.seek(self.position)
        data = self.tape.read(len(buffer))
        if not data:
            # One system call at a time: a signal between two would wait for the pipe to fill.
            data = self.pipe.read1(len(buffer))
            # A short input is kept unasked, so that an error can be looked into.
            self.origin.can_reread &= self.record or self.position + len(data) < TAPE_IN_MEMORY
            if self.origin.can_reread:
                with spilling():
                    self.tape.write(data)
                    self.tape.flush()
        self.position += len(data)
        self.origin.piped = max(self.origin.piped, self.position)
        buffer[: len(data)] = data
        return len(data)


@dataclass(frozen=True)
class ByteStream:
    read: Callable[[int], bytes]
    read_arrived: Callable[[int], bytes]  # the same, but a live pipe gives what it has so far
    share_read: Callable[[], float]


def damage(error: Exception) -> str:
    """What a parser's exception says of the file. Some speak only of Python's own objects."""
    is_pythons = isinstance(error, LookupError | TypeError | AttributeError | StopIteration)
    if is_pythons or isinstance(error, struct.error | AssertionError) or not str(error):
        return "a part that it needs is missing"
    if re.match("invalid literal|could not convert", str(error)):
        return f"it has {str(error).rpartition(': ')[2]} where a number belongs"
    return str(error)


def _stamp(path: str) -> Stamp | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


class Origin:
    """A path, or `-` for stdin. A pipe can be read in full only once, unless `reread` is set."""

    can_reread = True  # until a pipe's bytes have gone by unrecorded
    piped = 0  # bytes, so far
    live: LivePipe | None = None

    def __init__(self, path: str, reread: bool = False, live: LiveReading | None = None) -> None:
        self.name = "stdin" if path == "-" else path
        self.path = os.path.abspath(path)
        self.reread = reread
        self.size: int | None = None  # None for a pipe
        self.compression: str | None = None
        self._copy: IO[bytes] | None = None
        self._stamps: dict[str, Stamp | None] = {}
        with self.reading():
            if path != "-" and stat.S_ISREG((status := os.stat(path)).st_mode):
                self.size = status.st_size
                self.note_state(self.path)
            elif path == "-" and (sys.stdin is None or sys.stdin.isatty()):
                raise NgcaError(
                    Code.CANNOT_READ, "Nothing is piped to stdin.", "Give a file, or pipe data in."
                )
            else:
                self._pipe = sys.stdin.buffer if path == "-" else open(path, "rb")  # noqa: SIM115
                self._tape = tempfile.SpooledTemporaryFile(TAPE_IN_MEMORY)  # noqa: SIM115
                if live:
                    self.live = LivePipe.of(self._pipe, _Replay(self, record=True), live)
        start = self.head(16)
        self.compression = next(
            (name for name, kind in COMPRESSIONS.items() if re.match(kind.magic, start)), None
        )
        if self.compression:
            self.live = None

    @property
    def has_paused(self) -> bool:
        """Whether the latest read took all that a live pipe had, so that the next may wait."""
        return self.live is not None and self.live.has_paused

    def __getstate__(self) -> dict[str, Any]:
        """A worker makes its own copy, and its machine may number and date files otherwise."""
        return vars(self) | {"_copy": None, "_stamps": {}}

    def note_state(self, path: str) -> None:
        """Notes the size and time of a file that is read, so that a later change is noticed."""
        self._stamps.setdefault(path, _stamp(path))

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """A change is the likely cause of any failure within, so it is told in its place."""
        self._check_stamps()
        try:
            yield
        except Exception:
            self._check_stamps()
            raise
        self._check_stamps()

    def _check_stamps(self) -> None:
        for path, stamp in list(self._stamps.items()):
            if _stamp(path) != stamp:
                name = self.name if path == self.path else f"{path}, a part of {self.name},"
                raise NgcaError(
                    Code.CANNOT_READ,
                    f"{name} changed while it was being read.",
                    "Run again when it is complete, or on a copy.",
                )

    @property
    def is_plain_file(self) -> bool:
        return self.size is not None and not self.compression

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn what the system and the libraries raise into an error that names this input."""
        try:
            with self.unchanged():
                yield
        except MemoryError:
            raise
        except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
            if isinstance(error, OSError) and error.errno:
                raise NgcaError(
                    Code.CANNOT_READ, f"Cannot read {self.name}: {os.strerror(error.errno)}."
                ) from error
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            raise NgcaError(
                Code.DAMAGED_FILE, f"{self.name} is damaged or cut short: {cause}."
            ) from error

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """`reading`, around a library that may raise anything at all for a damaged file."""
        with self.reading():
            try:
                yield
            except NgcaError:
                raise
            except MemoryError as error:
                cause = f"{self.name} is damaged, or has a part that is too large for the memory."
                raise NgcaError(Code.DAMAGED_FILE, cause) from error
            except Exception as error:
                if getattr(error, "errno", None) not in (None, errno.EINVAL):  # a wild seek
                    raise
                raise OSError(damage(error)) from error

    def check_unpacked(self, size: int) -> None:
        """Refuse a small file that claims to hold very much."""
        if size > max(MAX_UNPACKED_BYTES, MAX_EXPANSION * (self.size or self.piped)):
            raise NgcaError(
                Code.PAST_LIMIT,
                f"{self.name} unpacks to {size / (1 << 30):,.1f} GiB. The limit is "
                f"{MAX_UNPACKED_BYTES >> 30} GiB, or {MAX_EXPANSION} times the file's size.",
                "Save it uncompressed, or as Parquet or HDF5.",
            )

    @contextmanager
    def open(self, peek: bool = False) -> Iterator[ByteStream]:
        """The decompressed bytes. A `peek` leaves a pipe as if it had not been read."""
        with self.reading(), self._raw(peek) as raw:
            stream = COMPRESSIONS[self.compression].reader(raw) if self.compression else raw
            read_arrived = stream.read
            if self.live:
                read_arrived = partial(self.live.read, cast(io.BufferedReader, raw).raw, peek)
            yield ByteStream(
                stream.read,
                read_arrived,
                lambda: min(raw.tell() / self.size, 1) if self.size else 0.0,
            )

    @contextmanager
    def peeking(self) -> Iterator[None]:
        """Whatever is read from a pipe meanwhile can be read again."""
        reread, self.reread = self.reread, True
        try:
            yield
        finally:
            self.reread = reread

    def head(self, size: int) -> bytes:
        with self.open(peek=True) as stream:
            return stream.read_arrived(size)

    def seekable(self) -> IO[bytes]:
        """The decompressed bytes as a real file; a nameless temporary copy if need be."""
        if self.is_plain_file:
            return open(self.path, "rb")
        if self._copy is None:
            self._copy = tempfile.TemporaryFile()  # noqa: SIM115
            with self.open() as stream, spilling():
                while piece := stream.read(1 << 20):
                    self._copy.write(piece)
                self._copy.flush()
        self._copy.seek(0)
        return open(os.dup(self._copy.fileno()), "rb", buffering=0)

    def _raw(self, peek: bool) -> IO[bytes]:
        if self.size is not None:
            return open(self.path, "rb")
        return io.BufferedReader(_Replay(self, record=peek or self.reread))


class Unpacked(Origin):
    """A part of another input, such as a sheet, written out to a nameless file when first read."""

    def __init__(self, whole: Origin, write: Callable[[IO[bytes]], None]) -> None:
        self.name, self.path, self.size = whole.name, whole.path, whole.size
        self.write, self.reread, self.compression, self._copy = write, True, None, None
        self._stamps = {}  # `write` reads the whole, which notes the file's state itself

    @property
    def is_plain_file(self) -> bool:
        return False

    def seekable(self) -> IO[bytes]:
        if self._copy is None:
            copy = tempfile.TemporaryFile()  # noqa: SIM115
            with spilling():
                self.write(copy)
                copy.flush()
            self._copy = copy
        return super().seekable()

    def _raw(self, peek: bool) -> IO[bytes]:
        return io.BufferedReader(self.seekable())  # type: ignore[type-var]


class InMemory(Origin):
    """What Python's caller has passed. It has a name, and no bytes."""

    def __init__(self, name: str) -> None:
        self.name, self.path, self.size = name, "", None
        self.reread, self.compression, self._stamps = True, None, {}
