"""Delimited text as records of cells, which quotes may stretch over several lines."""

import csv
import io
import re
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ngca_cli.base.limits import MAX_LINE_BYTES
from ngca_cli.errors import Code
from ngca_cli.formats.readers.options import WHITESPACE
from ngca_cli.formats.readers.text.lines import Chunk, Text, count_lines

SPACES = str.maketrans("\t\v\f\r\n", 5 * " ")
UNCLOSED_QUOTE = " opens a quote that is not closed properly."
# As in lists of word vectors: a line's one quote starts it, and numbers follow to its end.
QUOTE_AS_WORD = re.compile(rb'(?<![^\r\n])"([^\s"]*)(?=[ \t][-+.\deE \t]*\d[ \t]*[\r\n])')


_FIELD_LIMIT_LOCK = threading.Lock()


class TextRow(NamedTuple):
    line: int
    cells: list[str]
    broken: bool = False  # a stray quote has swallowed the lines after it


def split_records(chunk: Chunk, delimiter: str, padded: bool = True) -> Iterator[TextRow]:
    """The records that are not blank. `padded` lets spaces stand before an opening quote."""
    lines = io.StringIO(_escaped(chunk, delimiter).data.decode(), newline="").readlines()
    if delimiter == WHITESPACE:
        lines, padded = [line.translate(SPACES).strip(" ") + "\n" for line in lines], True
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=padded), 0
    while (cells := next_cells(reader)) is not None:
        broken = False
        if reader.line_num > start + 1:
            record_lines = lines[start : reader.line_num]
            try:
                next_cells(
                    csv.reader(
                        record_lines, delimiter=delimiter, skipinitialspace=padded, strict=True
                    )
                )
            except csv.Error:
                broken = True
        if any(cell.strip(" \t\xa0\x1a") for cell in cells):  # \x1a ends old DOS files
            yield TextRow(chunk.first_line + start, cells, broken)
        start = reader.line_num


def _escaped(chunk: Chunk, delimiter: str) -> Chunk:
    if delimiter != WHITESPACE or b'"' not in chunk.data:
        return chunk
    return replace(chunk, data=QUOTE_AS_WORD.sub(rb'"""\1"', chunk.data))


def next_cells(reader: Iterator[list[str]]) -> list[str] | None:
    """The csv module's limit on a field is global, so it is ours only for one record."""
    with _FIELD_LIMIT_LOCK:
        theirs = csv.field_size_limit(4 * MAX_LINE_BYTES)
        try:
            return next(reader, None)
        finally:
            csv.field_size_limit(theirs)


def whole_records(chunks: Iterable[Chunk], text: Text, delimiter: str) -> Iterator[Chunk]:
    """The same text, cut so that no chunk ends inside a quoted field."""
    waiting = None
    for chunk in chunks:
        chunk = waiting + chunk if waiting else _escaped(chunk, delimiter)
        start, waiting = _open_record(chunk.data, delimiter), None
        if start is None:
            yield chunk
            continue
        closed = count_lines(chunk.data[:start])
        if closed:
            yield Chunk(chunk.data[:start], chunk.first_line, closed, chunk.share)
        waiting = Chunk(chunk.data[start:], chunk.first_line + closed, chunk.n_lines - closed)
        if len(waiting.data) > MAX_LINE_BYTES:
            problem = f" opens a quote that runs past the limit of {MAX_LINE_BYTES >> 20} MiB."
            remedy = "Shorten the field, or remove the quote if it is a stray one."
            raise text.error(waiting.first_line, problem, remedy, Code.PAST_LIMIT)
    if waiting:
        raise text.error(waiting.first_line, UNCLOSED_QUOTE)


def _plainly_paired(data: bytes, delimiter: str) -> bool:
    """A quick proof: the quotes are even in number, and every other one can open a field."""
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    before = codes[quotes[::2] - 1]  # wraps to the line end that closes every chunk
    return len(quotes) % 2 == 0 and bool(np.isin(before, [*f'{delimiter}"\r\n'.encode()]).all())


def _open_record(data: bytes, delimiter: str) -> int | None:
    """The offset at which the last record starts if it ends inside quotes, and otherwise None."""
    if b'"' not in data or _plainly_paired(data, delimiter):
        return None
    # A quote opens a field only at its start: 5" is plain text.
    mark = rb"\t " if delimiter == WHITESPACE else re.escape(delimiter.encode())
    field = rb'(?: *+"(?:[^"]++|"")*+"|(?! *+"))[^%s\r\n]*+' % mark
    closed = re.match(rb"(?:%s(?:[%s]%s)*+[\r\n])*+" % (field, mark, field), data)
    return closed.end() if closed and closed.end() < len(data) else None
