"""What counts as missing beyond the usual words, and what is done about it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ngca_cli.base.choices import Missing
from ngca_cli.core.arrays import Array
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.text.cells import parse_number

EXTREME = 1e30  # such a code is typed with fewer digits than it is stored with
EXTREME_TOLERANCE = 1e-5


def na_words(na_values: Sequence[str]) -> frozenset[str]:
    return frozenset(value for value in na_values if parse_number(value, ".") is None)


@dataclass(frozen=True)
class MissingRule:
    action: Missing
    numbers: tuple[float, ...] = ()

    @classmethod
    def of(cls, options: ReadOptions) -> "MissingRule":
        numbers = [parse_number(value, ".") for value in options.na_values]
        signs = [-1 if value.startswith("-") else 1 for value in options.na_values]
        given = [sign * abs(n) for sign, n in zip(signs, numbers, strict=True) if n is not None]
        return cls(Missing(options.missing or Missing.ERROR), tuple(given))

    def blanked(self, values: Array) -> Array:
        """The values with NaN for each number that means missing, in float64 or in float32."""
        for number in self.numbers:
            with np.errstate(over="ignore"):
                hit = (values == number) | (values == float(np.float32(number)))
                if EXTREME < abs(number) < np.inf:
                    hit = np.abs(values - number) <= EXTREME_TOLERANCE * abs(number)
            values = np.where(hit, np.nan, values) if hit.any() else values
        return values
