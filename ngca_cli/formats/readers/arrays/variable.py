"""One named array in a file, which can be read a slab at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ngca_cli.core.compact import dense
from ngca_cli.formats.readers.source import Kind

Slab = Callable[[int, slice], NDArray[Any]]  # the array, with one of its axes cut to a slice


@dataclass(frozen=True)
class Variable:
    path: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    slab: Slab
    title: str = ""  # its name, where that is not the end of its path
    column_names: Sequence[str] = ()
    dimensions: tuple[str, ...] = ()  # the names of its axes, where the format has them
    is_index: bool = False  # it labels an axis, and is no data
    role: Kind = Kind.INDEX  # what it is instead
    is_sparse: bool = False
    row_labels: Sequence["Variable"] | None = None  # None for the vectors beside it
    notes: Sequence[str] = ()
    cells: Callable[[slice], pa.Array] | None = None  # of a vector whose type NumPy lacks

    @classmethod
    def of(cls, path: str, array: Any, **more: Any) -> "Variable":
        """A variable for anything that NumPy's slices can index."""
        return cls(path, array.shape, array.dtype, slab_of(array), **more)

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def name(self) -> str:
        return self.title or self.path.rpartition("/")[2]

    @property
    def length(self) -> int | None:
        """Its length if it is a vector, which MATLAB stores as a matrix and a grid as a cube."""
        flat = self.shape and self.shape.count(1) >= len(self.shape) - 1
        return math.prod(self.shape) if flat else None

    def values(self, rows: slice = slice(None)) -> NDArray[Any]:
        """These entries of a variable that is a vector."""
        if len(self.shape) == 1:
            return self.slab(0, rows)
        return dense(self.slab(self.long_axis, rows)).reshape(-1)

    @property
    def long_axis(self) -> int:
        return next((axis for axis, size in enumerate(self.shape) if size != 1), 0)

    def reversed(self) -> "Variable":
        """The same variable, with its axes in the opposite order."""
        last, slab = len(self.shape) - 1, self.slab
        return replace(
            self, shape=self.shape[::-1], slab=lambda axis, span: slab(last - axis, span).T
        )


def slab_of(array: Any) -> Slab:
    return lambda axis, span: array[(*[slice(None)] * axis, span)]


def fields_of(records: Variable) -> list[Variable]:
    def field(name: str) -> Variable:
        def slab(_: int, rows: slice) -> NDArray[Any]:
            return records.slab(0, rows)[name]

        return Variable(f"{records.path}/", records.shape, records.dtype[name], slab, title=name)

    return [*map(field, records.dtype.names or ())]
