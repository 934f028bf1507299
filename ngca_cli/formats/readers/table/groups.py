"""The column of --center-by, as numbers that can travel with the features."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, time
from typing import TYPE_CHECKING

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.formats.arrow import as_matrix, as_text
from ngca_cli.formats.readers.text.cells import GUARDED, TRUTH_VALUES, is_missing

if TYPE_CHECKING:
    import pyarrow as pa

DECIMAL = re.compile(r"-?\d+\.\d*")
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Groups:
    """Numbers each value as it is first met. Rows that lack one are a group too."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self.names = list(known)
        self._numbers = {one_spelling(name): number for number, name in enumerate(self.names)}
        # A file's NA is a frame's NaN, so if the model knows one such group, that one is meant.
        blanks = [number for number, name in enumerate(self.names) if is_missing(name)]
        self._blank = blanks[0] if len(blanks) == 1 else None

    def number(self, name: str) -> int:
        if (name := one_spelling(name)) in self._numbers:
            return self._numbers[name]
        if self._blank is not None and is_missing(name):
            return self._blank
        self.names.append(name)
        return self._numbers.setdefault(name, len(self.names) - 1)

    def of(self, column: "pa.Array") -> Array:
        encoded = as_text(column).dictionary_encode()
        numbers = np.array([*map(self.number, encoded.dictionary.to_pylist())], float)
        return numbers[as_matrix([encoded.indices])[:, 0].astype(np.int64)]


def one_spelling(name: str) -> str:
    """One spelling for a value that formats write in several, as they do 1.0, True and dates."""
    name = (name[1:] if GUARDED.match(name) else name).strip()
    if name.lower() in ("nan", "nat"):
        return ""
    if name.lower() in TRUTH_VALUES:
        return name.lower()
    if DECIMAL.fullmatch(name):
        return name.rstrip("0").rstrip(".")
    with suppress(ValueError, OverflowError):
        if ISO_DATE.match(name):
            moment = datetime.fromisoformat(name)
            if moment.tzinfo:
                return str(moment.astimezone(UTC))
            return str(moment.date() if moment.time() == time() else moment)
    return name
