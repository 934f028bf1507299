"""Files of named arrays: how the chosen one becomes rows and columns."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ngca_cli.base.wording import listed, quoted
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.arrays.choice import Candidates, Choice, described
from ngca_cli.formats.readers.arrays.variable import Variable, fields_of
from ngca_cli.formats.readers.detect import through_mne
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

EXPORT = "Export an object from MATLAB first, as with writetable(T, 'T.csv') or writematrix."


class ArchiveSource(StoredSource):
    """A subclass lists a file's variables. The choice among them is the same for every format."""

    title: str

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.wanted = options.dataset
        self.feature_axes = [1] if options.transpose else options.feature_axes
        self.objects: dict[str, str] = {}  # MATLAB's, which only it can read, and their classes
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
        is_eeglab = {"nbchan", "pnts", "srate"} <= {variable.name for variable in variables}
        if is_eeglab and self.wanted is None and not self.feature_axes:
            cause = f"{self.origin.name} is an EEGLAB data set, a format that is not read."
            raise NgcaError(Code.UNKNOWN_FORMAT, cause, f"{through_mne('x.set')}.")
        found = Candidates.of(variables, cubes_first=bool(self.feature_axes))
        arrays = {
            path: node for path, node in found.everything.items() if isinstance(node, Variable)
        }
        objects = [f"{quoted(path)} ({kind})" for path, kind in self.objects.items()]
        held = [*described(found.tables or {**arrays}), *objects]
        remedy = EXPORT if objects else ""
        if self.wanted is not None:
            for path, choice in found.everything.items():
                if path.strip("/") == self.wanted.strip("/"):
                    return choice
            cause = f"has no {quoted(self.wanted)}. It holds {listed(held) or 'nothing'}."
            raise self.error(cause, remedy)
        if len(found.tables) == 1:
            if passed := [*map(quoted, found.passed_over), *objects]:
                self.note(f"Ignored {listed(passed, 6)}. {remedy or 'See --dataset.'}")
            return next(iter(found.tables.values()))
        if found.tables:
            is_cube = any(len(getattr(table, "shape", ())) > 2 for table in found.tables.values())
            remedy = "Choose with --dataset"
            if is_cube:
                remedy += ", and --feature-axis for a cube"
            raise self.error(f"holds several tables: {listed(held, 20)}.", f"{remedy}.")
        raise self.error(
            f"holds no table of real numbers; it has {listed(held) or 'no arrays'}.", remedy
        )

    def note(self, text: str) -> None:
        """Adds a note only once, since each pass opens the file again and would repeat it."""
        self.notes = [*dict.fromkeys([*self.notes, text])]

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
            return StoredTable(shape[0], [values, *self._beside(array, variables, [0])], False)
        axes = self._axes(shape)
        others = [a for a in range(len(shape)) if a not in axes]
        width, n_rows = (math.prod(shape[a] for a in some_axes) for some_axes in (axes, others))
        check_width(width, self.origin, "If its features are stored as rows, see --transpose.")
        if axes == [0] and array.row_labels is not None and len(shape) == 2:
            array, axes, others = _turned(array), [1], [0]
        if n_rows and others[1:]:  # one step along the first axis of the rows is read at once
            self.origin.check_unpacked(8 * width * math.prod(shape[a] for a in others[1:]))
        for note in array.notes:
            self.note(note)
        if all(array.dimensions or [""]) and not self.feature_axes:
            rows, columns = map(quoted, array.dimensions)
            self.note(
                f"The rows run along {rows}, and the features along {columns}; see --transpose."
            )
        names = _column_names(array, axes, variables)
        values = ColumnGroup(
            names or [*map(default_name, range(width))], Kind.NUMBER, _row_reader(array, axes)
        )
        parts = [values, *self._beside(array, variables, others)]
        return StoredTable(n_rows, parts, bool(names), array.is_sparse)

    def _axes(self, shape: tuple[int, ...]) -> list[int]:
        """The features', from 0."""
        axes = self.feature_axes or ([2] if len(shape) == 2 else [])
        if not axes or max(axes) > len(shape) or len(axes) >= len(shape):
            remedy = f"Say which axis holds the features with --feature-axis, 1 to {len(shape)}"
            remedy += ", or which axes, such as 2,3." if len(shape) > 2 else "."
            cause = f"holds an array of shape {shape}, not rows × columns."
            raise self.error(cause, remedy if shape else "")
        return [axis - 1 for axis in axes]

    def _beside(
        self, array: Variable, variables: list[Variable], axes: list[int]
    ) -> Iterator[ColumnGroup]:
        """The vectors that have a value for each row, for --label and --keep, and coordinates."""
        others = tuple(array.dimensions[a] for a in axes if array.dimensions)
        sizes = tuple(array.shape[a] for a in axes)
        siblings = [v for v in variables if v.folder == array.folder and v.path != array.path]
        for vector in siblings if array.row_labels is None else array.row_labels:
            if len(others) > 1 and vector.is_index and vector.dimensions in [(d,) for d in others]:
                vector = _repeated(vector, sizes, others.index(vector.dimensions[0]))
            elif vector.length != math.prod(sizes) or (others and vector.dimensions != others):
                continue
            part = self._vector(vector)
            yield replace(part, kind=Kind.ASIDE) if part.kind == Kind.NUMBER else part

    def _vector(self, vector: Variable) -> ColumnGroup:
        part = vector_columns(vector.name, vector.dtype, vector.values, self.origin)
        part = replace(part, cells=vector.cells or part.cells)
        return replace(part, kind=vector.role) if vector.is_index else part


class LoadedSource(ArchiveSource):
    """A source in a format that can only be read whole. It is read once, and is one shard."""

    _loaded: list[Variable] | None = None

    @abstractmethod
    def load(self) -> list[Variable]: ...

    @contextmanager
    def variables(self) -> Iterator[list[Variable]]:
        if self._loaded is None:
            with self.origin.parsing():
                self._loaded = self.load()
        yield self._loaded

    def shards(self, size: int) -> list[Source]:
        return [self]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_loaded": None}


def _column_names(array: Variable, axes: list[int], variables: list[Variable]) -> list[str]:
    if axes == [1] and len(array.column_names) == array.shape[1]:
        return list(array.column_names)
    coordinates = {
        v.name: v
        for v in sorted(variables, key=lambda variable: variable.folder == array.folder)
        if v.is_index and v.dimensions == (v.name,)
    }
    along = [(array.dimensions[a], array.shape[a]) for a in axes if array.dimensions]
    known = {name: v for name, size in along if (v := coordinates.get(name)) and v.length == size}
    if not known:
        return []
    labels = [
        [*map(as_string, known[name].values() if name in known else range(1, size + 1))]
        for name, size in along
    ]
    if len(axes) == 1:
        return labels[0]
    labels = [
        [f"{name}={label.removesuffix('.0')}" for label in axis_labels]
        for (name, _), axis_labels in zip(along, labels, strict=True)
    ]
    return [*map("_".join, product(*labels))]


def _turned(matrix: Variable) -> Variable:
    """An annotated matrix for --transpose: its rows' index and its columns' names change places."""
    index = [variable for variable in matrix.row_labels or () if variable.is_index][:1]
    labels = [Variable.of("index", np.array(matrix.column_names), is_index=True)]
    names = [as_string(name) for variable in index for name in variable.values()]
    return replace(
        matrix.reversed(), column_names=names, row_labels=labels if matrix.column_names else []
    )


def _row_reader(array: Variable, axes: list[int]) -> Callable[[slice], NDArray[Any]]:
    """The other axes become rows. Among rows and among features, the last axis changes fastest."""
    first, *others = (a for a in range(len(array.shape)) if a not in axes)
    if array.is_sparse:
        return lambda rows: array.slab(first, rows).T if first else array.slab(first, rows)
    inner, width = (math.prod(array.shape[a] for a in some_axes) for some_axes in (others, axes))

    @lru_cache(1)
    def slab(start: int, stop: int) -> NDArray[Any]:
        stored = array.slab(first, slice(start, stop))
        return stored.transpose(first, *others, *axes).reshape(-1, width)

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

    return replace(coordinate, shape=(math.prod(sizes),), slab=slab, cells=None)
