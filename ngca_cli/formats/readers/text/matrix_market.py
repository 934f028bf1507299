"""Reads Matrix Market files (Boisvert, Pozo and Remington 1996), and 10x Genomics' folders of them.

SciPy's reader is not used: it stops within a number, such as 1.5D+02, without a word.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ngca_cli.base.wording import quoted
from ngca_cli.core.arrays import Array
from ngca_cli.errors import Code, Message
from ngca_cli.formats.readers.arrays.archive import LoadedSource
from ngca_cli.formats.readers.arrays.sparse import held_variable
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.readers.text import lines
from ngca_cli.formats.readers.text.lines import Chunk, Text
from ngca_cli.formats.readers.text.quick import one_per_line
from ngca_cli.formats.readers.text.tenx_folder import annotated

ENTRY_BYTES = 16
MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
FIELDS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "pattern": 0}
COMMENT = re.compile(rb"%[^\r\n]*")
FIRST_FILLED = re.compile(rb"(?<![^\r\n])[ \t]*+[^%\s][^\r\n]*")
TOKENS = bytes.maketrans(b" \t\rdD", b"\n\n\nee")


@dataclass(frozen=True)
class Heading:
    shape: tuple[int, int]
    n_entries: int
    is_sparse: bool
    fields: int  # of an entry
    mirror: int  # the sign with which the other half of the matrix follows, or 0


class MatrixMarketSource(LoadedSource):
    title = "Matrix Market"

    def load(self) -> list[Variable]:
        self.text = Text(self.origin, None)
        chunks = self._chunks()
        heading, rest = self._heading(chunks)
        if self.origin.size is not None:
            self.origin.check_unpacked(ENTRY_BYTES * heading.n_entries)
        blocks, count = [], 0
        for chunk in chain([rest], chunks):
            blocks.append(self._entries(chunk, heading))
            if (count := count + len(blocks[-1])) > heading.n_entries:
                raise ValueError(
                    f"it has more than the {heading.n_entries:,} entries that it declares"
                )
            self.origin.check_unpacked(ENTRY_BYTES * count)
        if count < heading.n_entries:
            raise ValueError(f"it has {count:,} of its {heading.n_entries:,} entries")
        if self.text.ends_within_line:
            cause = (
                f"{self.origin.name} has no line end after its last value, which may be cut short."
            )
            self.warnings = [Message(Code.DOUBTFUL_READING, cause, "Check that it is complete.")]
        matrix = held_variable("", _assembled(blocks, heading), self.origin)
        if cells := annotated(matrix, self.origin, insist=not self.feature_axes):
            self.title = "10x Genomics, cells × features"
        return [cells or matrix]

    def _chunks(self) -> Iterator[Chunk]:
        size = 0
        for chunk in self.text.chunks(0, lines.CHUNK_BYTES):
            self.origin.check_unpacked(size := size + len(chunk.data))
            yield chunk

    def _heading(self, chunks: Iterator[Chunk]) -> tuple[Heading, Chunk]:
        banner: list[str] = []
        for chunk in chunks:
            first_line = chunk.data.lstrip()[:200].splitlines()[:1]
            banner = banner or b"".join(first_line).decode("latin-1").lower().split()
            if size := FIRST_FILLED.search(chunk.data):
                line = chunk.first_line + lines.count_lines(chunk.data[: size.end()])
                rest = replace(chunk, data=chunk.data[size.end() :], first_line=line)
                return self._declared(banner, size[0].split()), rest
        raise ValueError("it has no line with the matrix's size")

    def _declared(self, banner: list[str], size: list[bytes]) -> Heading:
        _, kind, form, field, symmetry = [*banner, *[""] * 5][:5]
        if field == "complex":
            raise self.error("holds complex numbers.", "Save real numbers, as with .real or abs.")
        is_sparse, mirror = form == "coordinate", MIRRORS.get(symmetry or "general")
        known = kind == "matrix" and (is_sparse or (form == "array" and field != "pattern"))
        if not known or field not in FIELDS or mirror is None:
            raise ValueError(f"its first line is {quoted(' '.join(banner))}")
        if len(size) != 2 + is_sparse or not all(map(bytes.isdigit, size)):
            raise ValueError(f"its size is given as {quoted(b' '.join(size).decode('latin-1'))}")
        n, m, *listed = map(int, size)
        if mirror and n != m:
            raise ValueError(f"it is {symmetry}, but not square")
        self.origin.check_unpacked(8 * (n + m))
        count = listed[0] if is_sparse else n * (n + mirror) // 2 if mirror else n * m
        return Heading((n, m), count, is_sparse, 2 * is_sparse + FIELDS[field], mirror)

    def _entries(self, chunk: Chunk, heading: Heading) -> Array:
        data = COMMENT.sub(b"", chunk.data) if b"%" in chunk.data else chunk.data
        if not data.strip():
            return np.empty((0, heading.fields))
        if (entries := _parsed(data, heading)) is not None:
            return entries
        parts, start, stop = data.splitlines(), 0, lines.count_lines(data)
        while stop - start > 1:  # halve the way to the first bad line
            middle = (start + stop) // 2
            half = b"\n".join(parts[start:middle])
            is_bad = half.strip() and _parsed(half + b"\n", heading) is None
            start, stop = (start, middle) if is_bad else (middle, stop)
        n, m = heading.shape
        shown = quoted(parts[start].decode(errors="replace"))
        problem = f": {shown} is not an entry of this {n:,} × {m:,} matrix, which may be cut short."
        raise self.text.error(chunk.first_line + start, problem, code=Code.DAMAGED_FILE)


def _parsed(data: bytes, heading: Heading) -> Array | None:
    numbers = one_per_line(data.translate(TOKENS))
    if not len(numbers) or len(numbers) % heading.fields:
        return None
    entries = numbers.reshape(-1, heading.fields)
    if not heading.is_sparse:
        return entries
    if len(entries) != lines.count_lines(data) and len(entries) != len(FIRST_FILLED.findall(data)):
        return None
    places = entries[:, :2]
    return (
        entries
        if np.all((places >= 1) & (places <= heading.shape) & (places == np.floor(places)))
        else None
    )


def _assembled(blocks: list[Array], heading: Heading) -> object:
    from scipy.sparse import coo_array, diags_array

    if heading.is_sparse:
        rows, columns = (
            np.concatenate([b[:, j].astype(np.int32) - 1 for b in blocks]) for j in (0, 1)
        )
        values = (
            np.concatenate([b[:, 2] for b in blocks]) if heading.fields == 3 else np.ones(len(rows))
        )
        blocks.clear()
        if heading.mirror and (rows > columns).any() and (rows < columns).any():
            raise ValueError("it is symmetric, but has entries on both sides of the diagonal")
        matrix = coo_array((values, (rows, columns)), heading.shape)
        return (
            matrix + heading.mirror * (matrix.T - diags_array(matrix.diagonal()))
            if heading.mirror
            else matrix
        )
    values = np.concatenate(blocks)[:, 0]
    if not heading.mirror:
        return values.reshape(heading.shape, order="F")
    dense, (columns, rows) = (
        np.zeros(heading.shape),
        np.triu_indices(heading.shape[0], int(heading.mirror < 0)),
    )
    dense[columns, rows], dense[rows, columns] = heading.mirror * values, values
    return dense
