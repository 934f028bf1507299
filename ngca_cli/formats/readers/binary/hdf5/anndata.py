"""AnnData's `.h5ad`, in today's layout and the older ones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ngca_cli.formats.readers.binary.hdf5 import nodes
from ngca_cli.formats.readers.binary.hdf5.nodes import Checked
from ngca_cli.formats.readers.sparse import compressed_variable
from ngca_cli.formats.readers.stored import as_string
from ngca_cli.formats.readers.variables import Variable, fields_of
from ngca_cli.formats.streams import Origin

MAJOR_AXES = {"csr": 0, "csc": 1}


def is_anndata(file: h5py.File) -> bool:
    return "obs" in file and "var" in file


def sparse_matrix(path: str, group: h5py.Group, origin: Origin) -> Variable | None:
    layout = nodes.attribute(group, "encoding-type") or nodes.attribute(group, "h5sparse_format")
    if (major := MAJOR_AXES.get(layout.removesuffix("_matrix"))) is None:
        return None
    shape = group.attrs["shape" if "shape" in group.attrs else "h5sparse_shape"]
    data, indices, pointers = (
        Checked(group[name], origin) for name in ("data", "indices", "indptr")
    )
    return compressed_variable(
        path, tuple(map(int, shape)), (data, indices, pointers), major, origin
    )


def annotated(matrix: Variable, file: h5py.File, origin: Origin) -> Variable:
    """With the names of the genes, and the annotations of the cells."""
    path = matrix.path.strip("/")
    genes = {"X": "var", "raw/X": "raw/var", "raw.X": "raw.var"}.get(path)
    genes = "var" if path.startswith("layers/") else genes
    if genes and genes in file:
        index = [column for column in _frame(file[genes], origin) if column.is_index]
        names = [as_string(name) for column in index[:1] for name in column.values()]
        matrix = replace(matrix, column_names=names)
    return replace(matrix, row_labels=list(_frame(file["obs"], origin)))


def _frame(node: Any, origin: Origin) -> Iterator[Variable]:
    if isinstance(node, h5py.Dataset):  # before 0.7: records, with the categories kept in `uns`
        for number, field in enumerate(fields_of(nodes.variable("", node, origin))):
            levels = node.file.get(f"uns/{field.name}_categories")
            field = field if levels is None else _categorical(field, nodes.strings(levels, origin))
            yield replace(field, is_index=not number)
        return
    for name in nodes.members(node):
        if column := _column(name, node, origin):
            yield replace(column, is_index=name == nodes.attribute(node, "_index"))


def _column(name: str, frame: h5py.Group, origin: Origin) -> Variable | None:
    node = frame[name]
    if isinstance(node, h5py.Dataset):
        column, levels = nodes.variable(name, node, origin), frame.get(f"__categories/{name}")
        return column if levels is None else _categorical(column, nodes.strings(levels, origin))
    if {"codes", "categories"} <= node.keys() and (
        categories := _column("categories", node, origin)
    ):
        codes = nodes.variable(name, node["codes"], origin)
        return _categorical(codes, [*map(as_string, categories.values())])
    if {"values", "mask"} <= node.keys():
        return _masked(nodes.variable(name, node["values"], origin), node["mask"])
    return None


def _categorical(codes: Variable, levels: list[str]) -> Variable:
    words = np.array([*levels, ""])  # −1 is missing
    return replace(codes, dtype=words.dtype, slab=lambda _, rows: words[codes.values(rows)])


def _masked(column: Variable, mask: h5py.Dataset) -> Variable:
    def slab(_: int, rows: slice) -> NDArray[Any]:
        return np.where(
            mask[rows], "" if column.dtype.kind in "OSU" else np.nan, column.values(rows)
        )

    return replace(column, slab=slab)
