"""The lists of barcodes and features that stand beside a matrix from 10x Genomics."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ngca_cli.base.wording import listed
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.streams import Origin

LONGEST_LIST = 256 << 20  # bytes of names
PACKED = r"(?:\.(?:gz|bz2|xz|zst))?"
# GEO puts the sample's name before each file's, and some writers put it after.
MATRIX = re.compile(rf"(?i)(.*?)[._-]?(?:(?:count_?)?matrix(.*))?\.mtx{PACKED}")
CELLS, FEATURES = ("barcodes",), ("features", "genes", "peaks", "motifs")


def companion(matrix: Path, kinds: Iterable[str]) -> Path | None:
    if not (parts := MATRIX.fullmatch(matrix.name)):
        return None
    before, after = (re.escape(part or "") for part in parts.groups())
    beside = sorted(matrix.parent.iterdir(), reverse=True)
    for kind in kinds:
        pattern = re.compile(rf"(?i){before}[._-]?{kind}{after}\.(?:tsv|txt|bed){PACKED}")
        if found := next((path for path in beside if pattern.fullmatch(path.name)), None):
            return found
    return None


def annotated(matrix: Variable, origin: Origin, insist: bool) -> Variable | None:
    """The matrix as cells × features, named from the lists beside it.

    It gives None if there are no lists, or if their lengths are wrong and `insist` is false.
    """
    paths = [origin.size and companion(Path(origin.path), endings) for endings in (CELLS, FEATURES)]
    if not any(paths):
        return None
    cells, features = (_lines(path) if path else None for path in paths)

    def fits(variable: Variable) -> bool:
        return all(
            names is None or len(names) == n
            for names, n in zip((cells, features), variable.shape, strict=True)
        )

    if (turned := next(filter(fits, [matrix.reversed(), matrix]), None)) is None:
        if not insist:
            return None
        counts = [
            f"{p.name} has {len(lines or ()):,} lines"
            for p, lines in zip(paths, (cells, features), strict=True)
            if p
        ]
        cause = f"{origin.name} is {matrix.shape[0]:,} × {matrix.shape[1]:,}, but {listed(counts)}."
        remedy = "Correct the lists, or read the bare matrix with --feature-axis 1 or 2."
        raise NgcaError(Code.COLUMN_MISMATCH, cause, remedy)
    barcodes = (
        [Variable.of("barcode", np.array([line[0] for line in cells]), is_index=True)]
        if cells
        else []
    )
    is_bed = ".bed" in str(paths[1] and paths[1].name)
    names = [
        "{}:{}-{}".format(*line) if is_bed and line[2:] else line[:2][-1] for line in features or ()
    ]
    notes = mixed_features(line[2] for line in features or () if line[2:] and not is_bed)
    return replace(turned, column_names=names, row_labels=barcodes, notes=notes)


def mixed_features(kinds: Iterable[str]) -> list[str]:
    counts = [f"{count:,} of {kind}" for kind, count in Counter(kinds).items()]
    if len(counts) < 2:
        return []
    return [f"It has features of several kinds, and all were read: {listed(counts, 5)}."]


def _lines(path: Path) -> list[list[str]]:
    with Origin(str(path)).open() as stream:
        text = stream.read(LONGEST_LIST).decode("utf-8-sig", "replace")
    return [line.split("\t") for line in text.splitlines() if line.strip() and line[0] != "#"]
