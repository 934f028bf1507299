"""Reads LIBSVM text, `label index:value …`, without a Python loop over the values."""

import re
from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ngca_cli.base.limits import MAX_FEATURES
from ngca_cli.base.wording import quoted
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import dense
from ngca_cli.engine.runtime import Runtime
from ngca_cli.engine.spill import Spill
from ngca_cli.errors import NgcaError
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import (
    Batch,
    Column,
    CompactSource,
    Indexing,
    Kind,
    Source,
    default_name,
)
from ngca_cli.formats.readers.text import lines
from ngca_cli.formats.readers.text.lines import Chunk, Text
from ngca_cli.formats.readers.text.quick import one_per_line
from ngca_cli.formats.streams import Origin

NUMBER = rb"(?i:[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?))"
PAIR = re.compile(rb"\d+:" + NUMBER)
IGNORED = re.compile(rb"#[^\r\n]*|[ \t]qid:\d+(?=\s)")
COUNTS = re.compile(rb"[ \t]*(\d+(?:[ \t]+\d+){1,2})[ \t]*[\r\n]")  # rows, features, labels
ONE_PER_LINE = bytes.maketrans(b" \t\r:", b"\n\n\n\n")
LONGEST_LABEL = 64
SPARSE_SHARE = 0.1  # of the cells; a file that fills more is held dense
PARSED_IN_MEMORY = 32 << 20  # for all the files together


class Sparse(NamedTuple):
    labels: NDArray[np.bytes_]  # as typed
    lines: Indices
    starts: Indices  # of each row's pairs, and their end
    indices: Indices
    values: Array


class LibsvmSource(CompactSource):
    """`settle` gives it its columns: the features, then the label."""

    description = "LIBSVM"
    named = False

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.origin = origin
        self.text = Text(origin, options.encoding)
        self.skip = options.skip_rows or 0
        self.parsed: Spill | None = None
        head = self.text.head(self.skip)[0]
        if counts := COUNTS.match(head.data):
            self.skip += 1
            self.notes = [
                f"Skipped line {self.skip}, {quoted(counts[1].decode())}, because it gives the "
                "table's size."
            ]

    def scan(self, runtime: Runtime, memory: int) -> tuple[int, int]:
        """The lowest and highest index. What is parsed is kept, so that it is parsed once."""
        low, high, parsed, n_rows, n_values = 1, 0, Spill(memory), 0, 0
        for sparse, share in self._parts(runtime):
            low, high = sparse.indices.min(initial=low), sparse.indices.max(initial=high)
            for array in (*sparse, np.array([share])):
                parsed.append(array)
            n_rows, n_values = n_rows + len(sparse.labels), n_values + len(sparse.values)
            runtime.progress.advance(share)
        self.parsed = parsed
        if n_values < SPARSE_SHARE * n_rows * high:
            self.n_rows, self.is_sparse = n_rows, True
        return int(low), int(high)

    def compact_batches(
        self, features: list[int], carried: list[int], runtime: Runtime
    ) -> Iterator[Batch]:
        from scipy.sparse import csr_array

        width = self.indexing.width
        for sparse, share in self._parts(runtime):
            self._check_range(sparse)
            parts = sparse.values, sparse.indices - self.indexing.base, sparse.starts
            x = csr_array(parts, (len(sparse.labels), width))

            def place(row: int, numbers: Indices = sparse.lines) -> str:
                return self.text.place(int(numbers[row]))

            labels = pa.array(sparse.labels).cast(pa.string())
            others = [pa.array(dense(x[:, [j]])[:, 0]) if j < width else labels for j in carried]
            values = x if features == list(range(width)) else x[:, features]
            yield Batch(values, others, place, share)

    def shards(self, size: int) -> list[Source]:
        shards: list[Source] = []
        for part in self.text.split(size, self.skip):
            shards.append(shard := copy(self))
            shard.text, shard.parsed = part, None
        return shards

    def settle(self, indexing: Indexing) -> None:
        self.indexing, self.index_base = indexing, indexing.base
        self.columns = [Column(default_name(j)) for j in range(indexing.width)]
        self.columns.append(Column("label", Kind.LABEL))
        self.description = "LIBSVM" if indexing.base else "LIBSVM, indices from 0"

    def _parts(self, runtime: Runtime) -> Iterator[tuple[Sparse, float]]:
        if self.parsed is None:
            chunks = self.text.chunks(self.skip, lines.CHUNK_BYTES // 2)
            return runtime.map(lambda chunk: (parse(chunk, self.text), chunk.share), chunks)
        groups: Any = zip(*[iter(self.parsed)] * (len(Sparse._fields) + 1), strict=True)
        return ((Sparse(*arrays), float(share[0])) for *arrays, share in groups)

    def _check_range(self, sparse: Sparse) -> None:
        low, high = self.indexing.base, self.indexing.base + self.indexing.width - 1
        if (outside := (sparse.indices < low) | (sparse.indices > high)).any():
            pair = int(outside.argmax())
            raise self.text.error(
                _line_of(sparse, pair),
                f" has index {sparse.indices[pair]}, but the model's features are {low} to {high}.",
                "See --index-base.",
            )


def settle_indexing(
    sources: list[LibsvmSource],
    known: Indexing | None,
    width: int | None,
    base: int | None,
    runtime: Runtime,
) -> Indexing:
    """Give the files a model's indexing, or else scan them for the one that they share."""
    if known is None:
        runtime.progress.start("Scanning indices", len(sources))
        ranges = [source.scan(runtime, PARSED_IN_MEMORY // len(sources)) for source in sources]
        base = min(low for low, _ in ranges) if base is None else base
        known = Indexing(base, width or max(high for _, high in ranges) + 1 - base)
    elif base is not None:
        known = Indexing(base, known.width)
    for source in sources:
        source.settle(known)
    return known


def parse(chunk: Chunk, text: Text) -> Sparse:
    """pyarrow reads every token as a number; where the colons stand tells which is which."""
    data = b"\n" + chunk.data
    if b"#" in data or b"q" in data:
        data = IGNORED.sub(b" ", data)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    codes, tokens = np.frombuffer(data, np.uint8), data.translate(ONE_PER_LINE)
    gap = np.frombuffer(tokens, np.uint8) == ord("\n")
    edges = np.flatnonzero(gap[:-1] != gap[1:]) + 1
    starts, ends = edges[::2], edges[1::2]
    is_value, is_index = codes[starts - 1] == ord(":"), codes[ends] == ord(":")
    firsts = np.searchsorted(starts, np.flatnonzero(codes == ord("\n")))
    filled = np.flatnonzero(np.diff(firsts))
    labels = firsts[filled]

    numbers = one_per_line(tokens) if len(starts) else np.empty(0)
    lengths = ends[labels] - starts[labels]
    if (
        len(numbers) != len(starts)
        or not is_value.sum() == is_index.sum() == np.count_nonzero(codes == ord(":"))
        or not np.array_equal(np.flatnonzero(is_value == is_index), labels)
        or is_index[labels].any()
        or lengths.max(initial=0) > LONGEST_LABEL
    ):
        raise _first_fault(data[1:], chunk.first_line, text)
    indices = numbers[is_index]
    if not np.all((indices >= 0) & (indices <= MAX_FEATURES) & (indices == np.floor(indices))):
        raise _first_fault(data[1:], chunk.first_line, text)

    offsets = np.arange(lengths.max(initial=1))
    letters = codes.take(starts[labels, None] + offsets, mode="clip") * (offsets < lengths[:, None])
    sparse = Sparse(
        letters.view(f"S{len(offsets)}")[:, 0],
        chunk.first_line + filled,
        np.append((labels - np.arange(len(labels))) // 2, len(indices)),
        indices.astype(np.int32),
        numbers[is_value],
    )
    _check_duplicates(sparse, text)
    return sparse


def _line_of(sparse: Sparse, pair: int) -> int:
    return int(sparse.lines[np.searchsorted(sparse.starts, pair, side="right") - 1])


def _check_duplicates(sparse: Sparse, text: Text) -> None:
    span = MAX_FEATURES + 1
    keys = np.repeat(np.arange(len(sparse.labels)) * span, np.diff(sparse.starts)) + sparse.indices
    if np.all(keys[1:] > keys[:-1]):
        return
    keys.sort()
    if len(repeats := np.flatnonzero(keys[1:] == keys[:-1])):
        pair = int(repeats[0])
        raise text.error(_line_of(sparse, pair), f" has index {keys[pair] % span} twice.")


def _first_fault(data: bytes, first_line: int, text: Text) -> NgcaError:
    for number, line in enumerate(data.split(b"\n"), first_line):
        for position, token in enumerate(re.findall(rb"[^ \t]+", line)):
            if not position and (len(token) > LONGEST_LABEL or not re.fullmatch(NUMBER, token)):
                problem = "is not a label, which in LIBSVM is one number. See --format."
            elif position and not PAIR.fullmatch(token):
                problem = "is not index:value."
            elif position and float(token.partition(b":")[0]) > MAX_FEATURES:
                problem = f"has an index above the limit of {MAX_FEATURES:,}."
            else:
                continue
            return text.error(number, f": {quoted(token.decode())} {problem}")
    raise AssertionError("the vectorised check and this one disagree")
