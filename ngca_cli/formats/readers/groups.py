"""The column of --center-by, as numbers that can travel with the features."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.formats.arrow import as_matrix, as_text
from ngca_cli.formats.readers.text.cells import is_missing

if TYPE_CHECKING:
    import pyarrow as pa

WHOLE = re.compile(r"(-?\d+)\.0*")


class Groups:
    """Numbers each name as it is first met. Rows that lack one are a group too."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self.numbers = {name: number for number, name in enumerate(known)}

    @property
    def names(self) -> list[str]:
        return list(self.numbers)

    def number(self, name: str) -> int:
        name = "" if is_missing(name) else name.strip()
        name = whole[1] if (whole := WHOLE.fullmatch(name)) else name  # formats differ on 1.0
        return self.numbers.setdefault(name, len(self.numbers))

    def of(self, column: "pa.Array") -> Array:
        encoded = as_text(column).dictionary_encode()
        numbers = np.array([*map(self.number, encoded.dictionary.to_pylist())], float)
        return numbers[as_matrix([encoded.indices])[:, 0].astype(np.int64)]
