"""Text as chunks of whole lines in UTF-8, whatever its encoding and line ends."""

import codecs
import re
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ngca_cli.base.limits import MAX_LINE_BYTES
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.streams import Origin

CHUNK_BYTES = 2 << 20
HEAD_BYTES = 128 << 10
COUNTED_BYTES = 1 << 18  # at a time, to stay in cache
HEAD_LINES = 50
SHORTEST_PART = 16 << 10  # so that the last holds all of a footer
LEGACY = "cp1252"
INNER_MARK = re.compile(r"(?<![^\r\n])\ufeff+")  # left where files were joined with cat
# Longest first: UTF-32's mark begins with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True)
class Chunk:
    data: bytes
    first_line: int
    n_lines: int
    share: float = 0.0  # of the file

    def __add__(self, later: "Chunk") -> "Chunk":
        lines, share = self.n_lines + later.n_lines, self.share + later.share
        return Chunk(self.data + later.data, self.first_line, lines, share)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that UTF-16's zero bytes betray."""
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) <= 0.05 * len(low):
            return encoding
    return None


def count_lines(data: bytes) -> int:
    codes, has_returns, count = np.frombuffer(data, np.uint8), b"\r" in data, 0
    for start in range(0, len(codes), COUNTED_BYTES):
        piece = codes[start : start + COUNTED_BYTES + 1]  # with the byte that may follow a \r
        ends = piece == ord("\n")
        if has_returns:
            returns = piece == ord("\r")
            returns[:-1] &= ~ends[1:]
            ends |= returns
        count += int(np.count_nonzero(ends[:COUNTED_BYTES]))
    return count


class Text:
    """A text input, or the whole lines in a range of its bytes."""

    def __init__(self, origin: Origin, encoding: str | None) -> None:
        self.origin = origin
        self.encoding = encoding or marked_encoding(origin.head(400))
        self.assumed: str | None = None  # by the first bytes that are not ASCII
        self.span: tuple[int, int] | None = None
        self.ends_within_line = False  # known once it has been read to its end

    def head(self, skip: int) -> tuple[Chunk, bool]:
        """Enough lines to tell what the file is like, and whether they are all of it."""
        head = Chunk(b"", skip + 1, 0)
        for chunk in self.chunks(skip, HEAD_BYTES, peek=True):
            enough = HEAD_BYTES // 2 if head.n_lines >= HEAD_LINES else MAX_LINE_BYTES // 2
            if len(head.data) >= enough and head.n_lines > 1:
                return head, False
            head += chunk
            if self.origin.has_paused:
                return head, False
        return head, True

    def chunks(self, skip: int, size: int, peek: bool = False) -> Iterator[Chunk]:
        """All but the first `skip` lines of the file. Each chunk ends with a line end."""
        line, done, rest = 1, 0.0, b""
        skip = 0 if self.span and self.span[0] else skip
        for data, share in self._pieces(size, peek):
            # A final \r may be the first half of \r\n.
            cut = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
            if len(rest) + len(data) > MAX_LINE_BYTES:
                self._check_first_line(rest, data, line)
            if not cut:
                rest += data
                continue
            lines, rest = b"".join([rest, memoryview(data)[:cut]]), data[cut:]
            count = count_lines(lines)
            if (unwanted := max(skip + 1 - line, 0)) < count:
                if unwanted:
                    lines = b"".join(lines.splitlines(keepends=True)[unwanted:])
                first = line + unwanted
                yield Chunk(self._as_utf8(lines, first), first, count - unwanted, share - done)
                done = share
            line += count

    def place(self, line: int) -> str:
        if self.span and self.span[0]:
            before = copy(self)
            before.span = (0, self.span[0])
            line += sum(chunk.n_lines for chunk in before.chunks(0, CHUNK_BYTES))
        return f"line {line:,}"

    def error(
        self, line: int, problem: str, remedy: str = "", code: Code = Code.BAD_TEXT
    ) -> NgcaError:
        return NgcaError(code, f"{self.origin.name}, {self.place(line)}{problem}", remedy)

    def split(self, size: int, skip: int) -> list["Text"]:
        """Parts of about `size` bytes. The first holds the `skip` lines that are not data."""
        if not self.origin.is_plain_file or self.encoding not in (None, "utf-8"):
            return [self]
        total, edges = self.origin.size or 0, [0]
        with self.origin.reading(), self.origin.seekable() as file:
            for _ in range(skip):
                if not file.readline(MAX_LINE_BYTES):
                    break
            while file.seek(size, 1) < total - SHORTEST_PART:
                if file.readline(MAX_LINE_BYTES).endswith(b"\n") and file.tell() < total:
                    edges.append(file.tell())
        if len(edges) == 1:
            return [self]
        parts = [copy(self) for _ in edges]
        for part, span in zip(parts, pairwise([*edges, total]), strict=True):
            part.span = span
        return parts

    def ending(self, skip: int) -> "Text":
        """The last lines, or all of them where the text cannot be split."""
        return self.split(max((self.origin.size or 0) - CHUNK_BYTES // 8, CHUNK_BYTES // 8), skip)[
            -1
        ]

    def _check_first_line(self, rest: bytes, data: bytes, line: int) -> None:
        if len(rest) + len(data.partition(b"\n")[0].partition(b"\r")[0]) > MAX_LINE_BYTES:
            problem = f" is longer than the limit of {MAX_LINE_BYTES >> 20} MiB."
            raise self.error(line, problem, code=Code.PAST_LIMIT)

    def _pieces(self, size: int, peek: bool) -> Iterator[tuple[bytes, float]]:
        """Bytes in an encoding that extends ASCII, with no mark, closed by a line end."""
        decoder = None
        if self.encoding not in (None, "utf-8"):
            decoder = codecs.getincrementaldecoder(str(self.encoding))()
        start, last = b"", b""
        for data, share in self._raw_pieces(size, peek):
            try:
                data = decoder.decode(data, not data).encode() if decoder else data
            except UnicodeError:
                raise NgcaError(
                    Code.BAD_TEXT,
                    f"{self.origin.name} is not valid {self.encoding}.",
                    "Name its --encoding.",
                ) from None
            if not last:
                if len(start := start + data) < 3 and codecs.BOM_UTF8.startswith(start):
                    continue
                data = start.removeprefix(codecs.BOM_UTF8)
                last = b"\n"
            last = data[-1:] or last
            yield data, share
        if last not in (b"", b"\n"):
            self.ends_within_line = not last.isspace()
            yield b"\n", share

    def _raw_pieces(self, size: int, peek: bool) -> Iterator[tuple[bytes, float]]:
        if self.span:
            with self.origin.reading(), self.origin.seekable() as file:
                file.seek(self.span[0])
                while data := file.read(min(size, self.span[1] - file.tell())):
                    yield data, 0.0
            return
        with self.origin.open(peek) as stream:
            while data := stream.read_arrived(size):
                yield data, stream.share_read()
        yield b"", 1.0

    def _as_utf8(self, data: bytes, first_line: int) -> bytes:
        if data.isascii():
            return data
        known = "utf-8" if self.encoding else self.assumed
        for encoding in [known] if known else ["utf-8", LEGACY]:
            try:
                text = data.decode(encoding)
            except UnicodeDecodeError as error:
                line = first_line + count_lines(data[: error.start])
            else:
                self.assumed = encoding
                return (INNER_MARK.sub("", text) if "\ufeff" in text else text).encode()
        raise self.error(line, f" is not valid {known or 'utf-8'}.", "Name the file's --encoding.")
