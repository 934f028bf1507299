"""Reads the fields of a stored record, and checks each one, since a file may hold anything."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ngca_cli.core.arrays import Array

Record = dict[str, Any]
LARGEST = 1e308  # JSON can spell numbers that no float holds


class DamagedFieldError(Exception):
    """Raised with the name of a field that is missing or wrong."""


def require(condition: object, key: str) -> None:
    if not condition:
        raise DamagedFieldError(key)


class Stored:
    """A dictionary from a model file or a pickle. Its numbers may be in lists or in arrays."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self.fields = fields

    def with_defaults(self, **defaults: Any) -> "Stored":
        return Stored({**defaults, **self.fields})

    def is_null(self, key: str) -> bool:
        require(key in self.fields, key)
        return self.fields[key] is None

    def value(self, key: str, kind: type) -> Any:
        require(type(self.fields.get(key)) is kind, key)
        require(kind is not float or abs(self.fields[key]) < LARGEST, key)
        return self.fields[key]

    def optional(self, key: str, kind: type) -> Any:
        return None if self.is_null(key) else self.value(key, kind)

    def items(self, key: str, kind: type) -> list[Any]:
        require(all(type(item) is kind for item in self.value(key, list)), key)
        return self.fields[key]

    def section(self, key: str) -> "Stored":
        return Stored(self.value(key, dict))

    def sections(self, key: str) -> list["Stored"]:
        return [Stored(fields) for fields in self.items(key, dict)]

    def numbers(self, key: str, *shape: int | None) -> Array:
        """An array of this shape, where None stands for any length."""
        array = self.fields.get(key)
        if not isinstance(array, np.ndarray):
            rows = self.items(key, list) if len(shape) == 2 else [self.value(key, list)]
            require(len({len(row) for row in rows}) == 1, key)
            cells = (cell for row in rows for cell in row)
            require(all(type(cell) in (int, float) and abs(cell) < LARGEST for cell in cells), key)
            array = np.array(array, float)
        require(array.ndim == len(shape), key)
        require(all(want in (None, got) for want, got in zip(shape, array.shape, strict=True)), key)
        return array

    def optional_numbers(self, key: str, *shape: int | None) -> Array | None:
        return None if self.is_null(key) else self.numbers(key, *shape)

    def optional_sizes(self, key: str, length: int) -> Array | None:
        """A vector with no negative entry, or None if the field is null or absent."""
        if self.fields.get(key) is None:
            return None
        sizes = self.numbers(key, length)
        require(not np.any(sizes < 0), key)
        return sizes
