"""Finds the table in an HDF5 file, MATLAB 7.3 and AnnData files included."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ngca_cli.base.wording import listed, quoted
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Kind, natural_key
from ngca_cli.formats.readers.stored import (
    ColumnGroup,
    StoredSource,
    StoredTable,
    array_table,
    as_string,
    vector_columns,
)
from ngca_cli.formats.streams import Origin

CHUNK_CACHE = 64 << 20
NAMES_ATTRIBUTE = "columns"


class Hdf5Source(StoredSource):
    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.path, self.transpose = options.dataset, bool(options.transpose)
        super().__init__(origin)
        self.description = f"HDF5, {self.path}"

    @contextmanager
    def contents(self) -> Iterator[StoredTable]:
        with self.origin.reading(), ExitStack() as stack:
            where: Any = self.origin.path
            if not self.origin.is_plain_file:
                where = stack.enter_context(self.origin.seekable())
            try:
                # Many cluster file systems cannot lock.
                file = h5py.File(where, "r", locking=False, rdcc_nbytes=CHUNK_CACHE)
                node = self._choose(stack.enter_context(file))
                self.path = node.name
                yield self._table(node)
            except (KeyError, RuntimeError, UnicodeError, TypeError) as error:
                raise OSError(str(error)) from error  # h5py's words for a damaged file

    def _error(self, problem: str, remedy: str = "") -> NgcaError:
        return NgcaError(Code.NO_TABLE, f"{self.origin.name} {problem}", remedy)

    def _choose(self, file: h5py.File) -> Any:
        if self.path is None and _is_anndata(file) and "X" in file:
            return file["X"]
        if self.path is not None and self.path in file:
            return file[self.path]
        nodes: list[Any] = [file]
        file.visititems(lambda name, node: nodes.append(node) if name[0] != "#" else None)
        for node in nodes:
            self._refuse_internals(node, sparse=False)
        datasets = [node for node in nodes if isinstance(node, h5py.Dataset) and node.shape]
        tables = [d for d in datasets if _is_matrix(d) or (d.dtype.names and d.ndim == 1)]
        # MATLAB stores scalars and vectors as matrices too.
        tables = [d for d in tables if not (_is_matlab(d) and 1 in d.shape)] or tables
        groups = [n for n in nodes if isinstance(n, h5py.Group) and (_columns(n) or _is_sparse(n))]
        tables = tables or groups
        if len(tables) == 1 and self.path is None:
            return tables[0]
        found = [f"{n.name} {getattr(n, 'shape', '(group)')}" for n in tables or datasets]
        if self.path is not None:
            raise self._error(f"has no {quoted(self.path)}. It holds {listed(found) or 'nothing'}.")
        if tables:
            raise self._error(
                f"holds several tables: {listed(found, 20)}.", "Choose with --dataset."
            )
        raise self._error(f"holds no table of real numbers; it has {listed(found) or 'no arrays'}.")

    def _refuse_internals(self, node: Any, sparse: bool) -> None:
        for holder in (node, node.parent):
            if "pandas_type" in holder.attrs:
                raise self._error(
                    "is a pandas HDF store, which only pandas can read safely.",
                    "Convert it: pd.read_hdf(path).to_parquet('data.parquet').",
                )
            if sparse and _is_sparse(holder) and not (holder is node and _is_csr(node)):
                raise self._error(
                    f"holds a sparse matrix at {holder.name}. Of those, only AnnData's CSR form "
                    "is read; save it dense, or with adata.X = adata.X.tocsr()."
                )

    def _table(self, node: Any) -> StoredTable:
        self._refuse_internals(node, sparse=True)
        if isinstance(node, h5py.Group) and not _is_csr(node):
            if not (columns := _columns(node)):
                raise self._error(f"has a group at {node.name}, but not of equal-length columns.")
            parts = [self._vector(name, column) for name, column in columns.items()]
            return StoredTable(len(next(iter(columns.values()))), parts, named=True)

        transpose = self.transpose != _is_matlab(node)
        if isinstance(node, h5py.Group):
            if transpose:
                raise self._error("holds a sparse matrix, which --transpose cannot turn.")
            shape = tuple(map(int, node.attrs["shape"]))
            dtype, get = node["data"].dtype, lambda rows: self._csr_rows(node, rows, shape[1])
        else:
            self._check_filters(node)
            shape, dtype, get = node.shape or (), node.dtype, node.__getitem__
            if _is_matlab(node) and dtype.names:
                dtype = np.dtype(complex)
        contents = array_table(shape, dtype, get, transpose, self.origin)
        return contents if contents.named else self._annotated(contents, node)

    def _annotated(self, contents: StoredTable, node: Any) -> StoredTable:
        """Add the matrix's column names, and the vectors beside it for --label and --keep."""
        matrix, file = contents.parts[0], node.file
        names, beside, index = node.attrs.get(NAMES_ATTRIBUTE), node.parent, None
        if _is_anndata(file) and isinstance(file["var"], h5py.Group):
            beside, index = file["obs"], file["obs"].attrs.get("_index")
            if node.name == "/X" or node.name.startswith("/layers/"):
                names = _strings(file["var"][file["var"].attrs["_index"]])[()]
        if named := np.shape(names) == (len(matrix.names),):
            matrix = replace(matrix, names=[as_string(name) for name in names])

        parts = [matrix]
        for name, other in _members(beside).items():
            if isinstance(other, h5py.Group) and {"codes", "categories"} <= other.keys():
                if other["codes"].shape == (contents.n_rows,):
                    parts.append(_categorical(name, other))
                continue
            other = _strings(other)
            if other != node and _vector_length(other) == contents.n_rows:
                part = self._vector(name, other)
                kind = Kind.ASIDE if part.kind == Kind.NUMBER else part.kind
                parts.append(replace(part, kind=Kind.INDEX if name == index else kind))
        return StoredTable(contents.n_rows, parts, named)

    def _vector(self, name: str, dataset: h5py.Dataset) -> ColumnGroup:
        def get(rows: slice) -> NDArray[Any]:
            self._check_filters(dataset)
            return dataset[rows] if len(dataset) > 1 or dataset.ndim == 1 else dataset[0, rows]

        return vector_columns(name, dataset.dtype, get, self.origin)

    def _csr_rows(self, group: h5py.Group, rows: slice, width: int) -> NDArray[Any]:
        starts = group["indptr"][rows.start : rows.stop + 1].astype(np.int64)
        entries, counts = slice(starts[0], starts[-1]), np.diff(starts)
        self._check_filters(group["data"])
        dense = np.zeros((len(counts), width))
        try:
            places = np.repeat(np.arange(len(counts)), counts), group["indices"][entries]
            np.add.at(dense, places, group["data"][entries])
        except (IndexError, ValueError):
            raise self._error(f"has a damaged sparse matrix at {group.name}.") from None
        return dense

    def _check_filters(self, dataset: h5py.Dataset) -> None:
        properties = dataset.id.get_create_plist()
        for number in range(properties.get_nfilters()):
            code, _, _, name = properties.get_filter(number)
            if not h5py.h5z.filter_avail(code):
                known = {32001: "blosc", 32004: "lz4", 32015: "zstd", 32026: "blosc2"}.get(code)
                raise self._error(
                    f"needs the compression filter {known or as_string(name) or 'number'} "
                    f"({code}), which is not installed.",
                    "Point HDF5_PLUGIN_PATH at it, or repack with gzip.",
                )


def _is_matlab(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and (
        "MATLAB_class" in node.attrs
        or (node.file.userblock_size == 512 and _says_matlab(node.file))
    )


def _says_matlab(file: h5py.File) -> bool:
    if file.driver == "fileobj":
        return False
    with open(file.filename, "rb") as stream:
        return stream.read(10) == b"MATLAB 7.3"


def _is_matrix(dataset: h5py.Dataset) -> bool:
    text = as_string(dataset.attrs.get("MATLAB_class", "")) == "char"
    opaque = "MATLAB_object_decode" in dataset.attrs
    return dataset.ndim == 2 and dataset.dtype.kind in "fiubc" and not text and not opaque


def _is_anndata(file: h5py.File) -> bool:
    return "obs" in file and "var" in file


def _is_sparse(node: Any) -> bool:
    return isinstance(node, h5py.Group) and ("indptr" in node or "MATLAB_sparse" in node.attrs)


def _is_csr(group: h5py.Group) -> bool:
    return as_string(group.attrs.get("encoding-type", "")) == "csr_matrix"


def _strings(node: Any) -> Any:
    """AnnData may keep strings in a group, beside a mask."""
    encoding = as_string(node.attrs.get("encoding-type", ""))
    return node["values"] if encoding == "nullable-string-array" else node


def _members(group: h5py.Group) -> dict[str, Any]:
    """In the order of their creation if the file tracks it, and else x2 before x10."""
    tracked = group["."].id.get_create_plist().get_link_creation_order()
    names = list(group) if tracked else sorted(group, key=natural_key)
    return {name: node for name in names if (node := group.get(name)) is not None}


def _vector_length(node: Any) -> int | None:
    shape = getattr(node, "shape", None) or ()
    return int(np.prod(shape)) if len(shape) == 1 or (len(shape) == 2 and 1 in shape) else None


def _columns(group: h5py.Group) -> dict[str, h5py.Dataset]:
    """The group's vectors, if they are of one length and some hold numbers."""
    vectors = {name: n for name, n in _members(group).items() if getattr(n, "ndim", 0) == 1}
    numeric = any(vector.dtype.kind in "fiub" for vector in vectors.values())
    return vectors if numeric and len(set(map(len, vectors.values()))) == 1 else {}


def _categorical(name: str, group: h5py.Group) -> ColumnGroup:
    def read(rows: slice) -> NDArray[Any]:
        levels = np.array([*map(as_string, _strings(group["categories"])[()]), ""])  # −1 is missing
        return levels[group["codes"][rows]][:, None]

    return ColumnGroup([name], Kind.TEXT, read)
