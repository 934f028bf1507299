"""AnnData's `.h5ad` in all its layouts, and MuData's `.h5mu`, which holds several."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ngca_cli.base.limits import MAX_COLUMNS
from ngca_cli.formats.readers.arrays.sparse import compressed_variable
from ngca_cli.formats.readers.arrays.variable import Variable, fields_of
from ngca_cli.formats.readers.binary.hdf5 import nodes
from ngca_cli.formats.readers.binary.hdf5.nodes import Checked
from ngca_cli.formats.readers.source import Kind
from ngca_cli.formats.readers.stored import KINDS, as_arrow, as_string
from ngca_cli.formats.streams import Origin

MAJOR_AXES = {"csr": 0, "csc": 1}


def is_anndata(node: Any) -> bool:
    return isinstance(node, h5py.Group) and "obs" in node and "var" in node


def usual_matrices(path: str, group: h5py.Group, origin: Origin) -> list[str]:
    """`X`; or without it the layers, or those of each of MuData's modalities."""
    if "X" in group:
        return [f"{path}/X"]
    layers, modalities = (
        [f"{path}/{kind}/{name}" for name in nodes.members(group[kind])] if kind in group else []
        for kind in ("layers", "mod")
    )
    parts = {modality: nodes.at_path(group.file, modality, origin) for modality in modalities}
    return layers or [
        m
        for modality, part in parts.items()
        if is_anndata(part)
        for m in usual_matrices(modality, part, origin)
    ]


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
    """The matrix with the genes' names and the cells' annotations of the AnnData that holds it."""
    owner, path = _owner(matrix.path, file, origin)
    genes = {"X": "var", "raw/X": "raw/var", "raw.X": "raw.var"}.get(path)
    genes = "var" if path.startswith("layers/") else genes
    if genes and genes in owner and len(matrix.shape) == 2 and matrix.shape[1] <= MAX_COLUMNS:
        index = [
            variable
            for variable in _frame(owner[genes], origin)
            if variable.is_index and variable.length == matrix.shape[1]
        ]
        names = [as_string(name) for column in index[:1] for name in column.values()]
        matrix = replace(matrix, column_names=names)
    return replace(matrix, row_labels=_row_labels(owner, path, origin))


def is_frame(node: Any) -> bool:
    return isinstance(node, h5py.Group) and nodes.attribute(node, "encoding-type") == "dataframe"


def frame_columns(path: str, file: h5py.File, origin: Origin) -> list[Variable]:
    """A data frame's columns as it declares them, and then the annotations of its rows."""
    frame = list(_frame(nodes.at_path(file, path, origin), origin))
    owner, within = _owner(path, file, origin)
    taken = {column.name for column in frame}
    beside = [c for c in _row_labels(owner, within, origin) if c.name not in taken]
    beside = [replace(c, is_index=True, role=_role_beside(c)) for c in beside]
    return [replace(c, path=f"/{path.strip('/')}/{j}") for j, c in enumerate([*frame, *beside])]


def _role_beside(column: Variable) -> Kind:
    kind = Kind.INDEX if column.is_index else KINDS.get(column.dtype.kind, Kind.OTHER)
    return Kind.ASIDE if kind == Kind.NUMBER else kind


def _owner(path: str, file: h5py.File, origin: Origin) -> tuple[h5py.Group, str]:
    """The innermost AnnData that holds this path, and the path within it."""
    steps = path.strip("/").split("/")
    groups = {k: nodes.at_path(file, "/".join(steps[:k]), origin) for k in range(len(steps))}
    depth = max(k for k, group in groups.items() if is_anndata(group))
    return groups[depth], "/".join(steps[depth:])


def _row_labels(owner: h5py.Group, path: str, origin: Origin) -> list[Variable]:
    if path.startswith(("uns/", "raw/var")):
        return []
    return list(_frame(owner["var" if path.startswith("var") else "obs"], origin))


def _frame(node: Any, origin: Origin) -> Iterator[Variable]:
    if isinstance(node, h5py.Dataset):  # before 0.7: records, with the categories kept in `uns`
        for number, field in enumerate(fields_of(nodes.variable("", node, origin))):
            levels = node.file.get(f"uns/{field.name}_categories")
            field = (
                field
                if levels is None
                else _categorical(field, nodes.variable("", levels, origin), False, origin)
            )
            yield replace(field, is_index=not number)
        return
    links = nodes.members(node)
    place = node.attrs.get("df:index")
    index = nodes.attribute(node, "_index") if place is None else [*links][place]
    declared = [*map(as_string, np.ravel(node.attrs.get("column-order", ())))]
    for name in dict.fromkeys([index, *declared, *links]):
        if name in links and (column := _column(links[name], node, origin)):
            yield replace(column, title=name, is_index=name == index)


def _column(name: str, frame: h5py.Group, origin: Origin) -> Variable | None:
    node = frame[name]
    if isinstance(node, h5py.Dataset):
        column, levels = nodes.variable(name, node, origin), frame.get(f"__categories/{name}")
        if levels is not None:
            return _categorical(
                column, nodes.variable("", levels, origin), _is_ordered(levels), origin
            )
        if column.dtype.kind in "OSU" and len(column.shape) == 1:
            # AnnData has nulls, so its strings mean what they say.
            return replace(column, cells=lambda rows: as_arrow(column.values(rows)))
        return column
    if {"codes", "categories"} <= node.keys() and (
        categories := _column("categories", node, origin)
    ):
        codes = nodes.variable(name, node["codes"], origin)
        return _categorical(codes, categories, _is_ordered(node), origin)
    if {"values", "mask"} <= node.keys():
        return _masked(nodes.variable(name, node["values"], origin), node["mask"])
    return None


def _is_ordered(node: Any) -> bool:
    return bool(node.attrs.get("ordered", False))


def _categorical(
    codes: Variable, categories: Variable, is_ordered: bool, origin: Origin
) -> Variable:
    origin.check_unpacked(nodes.NAME_BYTES * math.prod(categories.shape))
    values = categories.values()
    words, levels = np.array([*map(as_string, values), ""]), as_arrow(values)  # −1 is missing

    def cells(rows: slice) -> pa.Array:
        places = as_arrow(np.ma.masked_less(codes.values(rows), 0))
        return pa.DictionaryArray.from_arrays(places, levels, ordered=is_ordered)

    return replace(
        codes, dtype=words.dtype, slab=lambda _, rows: words[codes.values(rows)], cells=cells
    )


def _masked(column: Variable, mask: h5py.Dataset) -> Variable:
    def slab(_: int, rows: slice) -> NDArray[Any]:
        return np.where(
            mask[rows], "" if column.dtype.kind in "OSU" else np.nan, column.values(rows)
        )

    def cells(rows: slice) -> pa.Array:
        return as_arrow(np.ma.masked_array(column.values(rows), mask[rows]))

    return replace(column, slab=slab, cells=cells)
