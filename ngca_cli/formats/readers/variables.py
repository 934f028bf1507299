"""Files of named arrays: which of them is the table, and how it becomes rows and columns."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ngca_cli.base.wording import listed, quoted
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Kind, Source, check_width, default_name
from ngca_cli.formats.readers.stored import (
    KINDS,
    ColumnGroup,
    StoredSource,
    StoredTable,
    as_string,
    vector_columns,
)
from ngca_cli.formats.streams import Origin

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
    is_sparse: bool = False
    row_labels: Sequence["Variable"] | None = None  # None for the vectors beside it

    @classmethod
    def of(cls, path: str, array: Any, **more: Any) -> "Variable":
        """For anything that NumPy's slices can index."""
        return cls(path, array.shape, array.dtype, slab_of(array), **more)

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def name(self) -> str:
        return self.title or self.path.rpartition("/")[2]

    @property
    def length(self) -> int | None:
        """If it is a vector. MATLAB stores those as matrices."""
        flat = len(self.shape) == 1 or (len(self.shape) == 2 and 1 in self.shape)
        return math.prod(self.shape) if flat else None

    def values(self, rows: slice = slice(None)) -> NDArray[Any]:
        """Of a vector."""
        if len(self.shape) == 1:
            return self.slab(0, rows)
        return self.slab(int(self.shape[0] == 1), rows).reshape(-1)

    def reversed(self) -> "Variable":
        """With its axes in the opposite order."""
        last, slab = len(self.shape) - 1, self.slab
        return replace(
            self, shape=self.shape[::-1], slab=lambda axis, own: slab(last - axis, own).T
        )


Choice = Variable | list[Variable]  # an array, or a group of vectors


def slab_of(array: Any) -> Slab:
    return lambda axis, own: array[(*[slice(None)] * axis, own)]


class VariablesSource(StoredSource):
    """A subclass lists a file's variables. The choice among them is the same for every format."""

    title: str

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.wanted = options.dataset
        self.feature_axis = 1 if options.transpose else options.feature_axis
        super().__init__(origin)

    @abstractmethod
    def variables(self) -> AbstractContextManager[list[Variable]]:
        """Open the file for as long as they are read."""

    @contextmanager
    def contents(self) -> Iterator[StoredTable]:
        with self.variables() as variables:
            chosen = self._choose(variables)
            if isinstance(chosen, Variable):
                self.description = ", ".join(filter(None, [self.title, chosen.path]))
                yield self._array_table(chosen, variables)
            else:
                self.description = f"{self.title}, {chosen[0].folder or '/'}"
                parts = [self._vector(variable) for variable in chosen]
                yield StoredTable(chosen[0].length or 0, parts, named=True)

    def error(self, problem: str, remedy: str = "") -> NgcaError:
        return NgcaError(Code.NO_TABLE, f"{self.origin.name} {problem}", remedy)

    def _choose(self, variables: list[Variable]) -> Choice:
        folders = dict.fromkeys(variable.folder for variable in variables)
        arrays: dict[str, Choice] = {variable.path: variable for variable in variables}
        groups: dict[str, Choice] = {
            f"{f}/": own for f in folders if (own := _columns(variables, f))
        }
        likely, unlikely = _candidates(variables, cubes_first=bool(self.feature_axis))
        tables = likely or groups or unlikely or (arrays if len(arrays) == 1 else {})
        found = [f"{p} {getattr(own, 'shape', '(group)')}" for p, own in (tables or arrays).items()]
        if self.wanted is not None:
            for path, choice in (arrays | groups).items():
                if path.strip("/") == self.wanted.strip("/"):
                    return choice
            raise self.error(
                f"has no {quoted(self.wanted)}. It holds {listed(found) or 'nothing'}."
            )
        if len(tables) == 1:
            return next(iter(tables.values()))
        if tables:
            raise self.error(
                f"holds several tables: {listed(found, 20)}.", "Choose with --dataset."
            )
        raise self.error(f"holds no table of real numbers; it has {listed(found) or 'no arrays'}.")

    def _array_table(self, array: Variable, variables: list[Variable]) -> StoredTable:
        shape, dtype = array.shape, array.dtype
        if dtype.names and len(shape) == 1:
            parts = [self._vector(field) for field in fields_of(array)]
            return StoredTable(shape[0], parts, named=True)
        if KINDS.get(dtype.kind) != Kind.NUMBER:
            what = {"c": "complex numbers", "O": "Python objects, which are never unpickled"}.get(
                dtype.kind, f"{dtype} values"
            )
            raise self.error(f"holds {what}.", "Save real numbers, as with .astype(float).")
        if len(shape) == 1:
            values = ColumnGroup([default_name(0)], Kind.NUMBER, lambda r: array.values(r)[:, None])
            return StoredTable(
                shape[0], [values, *self._beside(array, variables, shape[0], 1)], False
            )
        axis = self._axis(shape)
        check_width(
            shape[axis], self.origin, "If its features are stored as rows, see --transpose."
        )
        n_rows = math.prod(shape[:axis] + shape[axis + 1 :])
        names = _column_names(array, axis, variables)
        values = ColumnGroup(
            names or [*map(default_name, range(shape[axis]))], Kind.NUMBER, _row_reader(array, axis)
        )
        parts = [values, *self._beside(array, variables, n_rows, axis)]
        return StoredTable(n_rows, parts, bool(names), array.is_sparse)

    def _axis(self, shape: tuple[int, ...]) -> int:
        """The features', from 0."""
        axis = self.feature_axis or (2 if len(shape) == 2 else 0)
        if not 1 <= axis <= len(shape):
            remedy = f"Say which axis holds the features with --feature-axis, 1 to {len(shape)}."
            cause = f"holds an array of shape {shape}, not rows × columns."
            raise self.error(cause, remedy if shape else "")
        return axis - 1

    def _beside(
        self, array: Variable, variables: list[Variable], n_rows: int, axis: int
    ) -> Iterator[ColumnGroup]:
        """The vectors that have a value for each row, for --label and --keep, and coordinates."""
        others = array.dimensions[:axis] + array.dimensions[axis + 1 :]
        sizes = array.shape[:axis] + array.shape[axis + 1 :]
        siblings = [v for v in variables if v.folder == array.folder and v.path != array.path]
        for vector in siblings if array.row_labels is None else array.row_labels:
            if len(others) > 1 and vector.is_index and vector.dimensions in [(d,) for d in others]:
                vector = _repeated(vector, sizes, others.index(vector.dimensions[0]))
            elif vector.length != n_rows or (others and vector.dimensions != others):
                continue
            part = self._vector(vector)
            yield replace(part, kind=Kind.ASIDE) if part.kind == Kind.NUMBER else part

    def _vector(self, vector: Variable) -> ColumnGroup:
        part = vector_columns(vector.name, vector.dtype, vector.values, self.origin)
        return replace(part, kind=Kind.INDEX) if vector.is_index else part


class LoadedSource(VariablesSource):
    """For formats that can only be read whole. They are read once, and are one shard."""

    _loaded: list[Variable] | None = None

    @abstractmethod
    def load(self, file: IO[bytes]) -> list[Variable]: ...

    @contextmanager
    def variables(self) -> Iterator[list[Variable]]:
        if self._loaded is None:
            with self.origin.parsing(), self.origin.seekable() as file:
                self._loaded = self.load(file)
        yield self._loaded

    def shards(self, size: int) -> list[Source]:
        return [self]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_loaded": None}


def fields_of(records: Variable) -> list[Variable]:
    def field(name: str) -> Variable:
        def slab(_: int, rows: slice) -> NDArray[Any]:
            return records.slab(0, rows)[name]

        return Variable(f"{records.path}/", records.shape, records.dtype[name], slab, title=name)

    return [*map(field, records.dtype.names or ())]


def _candidates(
    variables: list[Variable], cubes_first: bool
) -> tuple[dict[str, Choice], dict[str, Choice]]:
    """The arrays that may be the table; and those that are matrices only in form."""
    data = [v for v in variables if not v.is_index and (v.dtype.kind in "fiubc" or v.dtype.names)]
    matrices = [v for v in data if len(v.shape) == 2 - bool(v.dtype.names)]
    proper = [v for v in matrices if v.dtype.names or v.length is None]
    cubes = [v for v in data if len(v.shape) > 2]
    likely = (cubes or proper) if cubes_first else (proper or cubes)
    return {v.path: v for v in likely}, {v.path: v for v in matrices}


def _columns(variables: list[Variable], folder: str) -> list[Variable]:
    """The folder's vectors, if they are of one length, or those along its commonest dimension."""
    vectors = [
        v for v in variables if v.folder == folder and v.length is not None and v.shape != (1, 1)
    ]
    numeric = [v for v in vectors if v.dtype.kind in "fiub" and not v.is_index]
    # One column of a matrix is a matrix still, unless all beside it are alike, as in MATLAB.
    flat = sum(len(v.shape) == 2 for v in numeric)
    if not numeric or flat == 1 or 0 < flat < len(numeric):
        return []
    dimensions = Counter(v.dimensions for v in numeric).most_common(1)[0][0]
    vectors = [v for v in vectors if v.dimensions == dimensions]
    return vectors if len({v.length for v in vectors}) == 1 else []


def _column_names(array: Variable, axis: int, variables: list[Variable]) -> list[str]:
    if axis == 1 and len(array.column_names) == array.shape[axis]:
        return list(array.column_names)
    for v in variables if array.dimensions else []:
        if v.is_index and v.dimensions == (array.dimensions[axis],) == (v.name,):
            return [as_string(name) for name in v.values()]
    return []


def _row_reader(array: Variable, axis: int) -> Callable[[slice], NDArray[Any]]:
    """The other axes become rows, the last of them changing fastest."""
    first, width = int(axis == 0), array.shape[axis]
    inner = math.prod(size for a, size in enumerate(array.shape) if a not in (axis, first))

    @lru_cache(1)
    def slab(start: int, stop: int) -> NDArray[Any]:
        return np.moveaxis(array.slab(first, slice(start, stop)), axis, -1).reshape(-1, width)

    def read(rows: slice) -> NDArray[Any]:
        start = rows.start // inner
        return slab(start, -(-rows.stop // inner))[
            rows.start - start * inner : rows.stop - start * inner
        ]

    return read


def _repeated(coordinate: Variable, sizes: tuple[int, ...], axis: int) -> Variable:
    """One axis's coordinate, for each of the rows that several axes make."""

    def slab(_: int, rows: slice) -> NDArray[Any]:
        return coordinate.values()[np.unravel_index(np.arange(rows.start, rows.stop), sizes)[axis]]

    return replace(coordinate, shape=(math.prod(sizes),), slab=slab)
