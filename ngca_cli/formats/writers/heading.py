"""What every writer is given: the columns once, then blocks of rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ngca_cli.core.arrays import Array
from ngca_cli.formats.arrow import from_strings
from ngca_cli.formats.readers.source import Column, distinct_names


class Block(NamedTuple):
    values: Array  # NaN where empty
    carried: Sequence[pa.Array] = ()


@dataclass(frozen=True)
class Heading:
    value_names: Sequence[str]
    carried: Sequence[Column] = ()
    labelled: bool = False  # the first carried column is the label
    order: Sequence[int] | None = None  # of `names` in the file, where it has only columns
    first_index: int = 1  # for LIBSVM
    restored: Collection[int] = ()  # carried features; a block has floats if it has changed one

    @property
    def carried_names(self) -> list[str]:
        """A name that the values also have gets a suffix."""
        names = distinct_names([*self.value_names, *(column.name for column in self.carried)])
        return names[len(self.value_names) :]

    @property
    def names(self) -> list[str]:
        return [*self.carried_names, *self.value_names]

    def as_row(self) -> Block:
        return Block(np.empty((1, 0)), [from_strings([name]) for name in self.names])
