"""NetCDF-4, whose dimensions are HDF5's dimension scales."""

from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ngca_cli.formats.readers.arrays.cf import with_coordinates
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.readers.binary.hdf5 import nodes

BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
NAME_CLASH = "_nc4_non_coord_"


def is_netcdf(file: h5py.File, datasets: list[h5py.Dataset]) -> bool:
    marks = {"_Netcdf4Dimid", "_Netcdf4Coordinates"}
    return "_NCProperties" in file.attrs or any(
        marks & dataset.attrs.keys() or _is_bare(dataset) for dataset in datasets
    )


def variables(stored: list[tuple[Variable, h5py.Dataset]], file: h5py.File) -> list[Variable]:
    stored = [(v, dataset) for v, dataset in stored if not _is_bare(dataset)]
    scales, lengths = [_scales(dataset) for _, dataset in stored], dict[str, int]()
    pairs = []
    for (v, dataset), axis_scales in zip(stored, scales, strict=True):
        names = tuple(scale.rpartition("/")[2] for scale in axis_scales)
        pairs.append(
            (replace(v, path=v.path.replace(NAME_CLASH, ""), dimensions=names), dataset.attrs)
        )
        lengths |= {
            s: max(n, lengths.get(s, 0)) for s, n in zip(axis_scales, v.shape, strict=True) if s
        }
    return [
        _padded(v, tuple(lengths.get(s, n) for s, n in zip(axis_scales, v.shape, strict=False)))
        for v, axis_scales in zip(with_coordinates(pairs, file.attrs), scales, strict=True)
    ]


def _padded(stored: Variable, shape: tuple[int, ...]) -> Variable:
    """An unlimited dimension is as long as its longest variable, and the others lack their ends."""
    if shape == stored.shape:
        return stored
    is_number = stored.dtype.kind in "fiub"
    dtype = np.dtype(float if is_number else object)

    def slab(axis: int, span: slice) -> NDArray[Any]:
        start, stop, _ = span.indices(shape[axis])
        whole = np.full(
            (*shape[:axis], stop - start, *shape[axis + 1 :]), np.nan if is_number else "", dtype
        )
        if start < stored.shape[axis] and all(stored.shape):
            part = stored.slab(axis, slice(start, min(stop, stored.shape[axis])))
            part = np.ma.filled(part.astype(dtype), np.nan)
            whole[tuple(map(slice, part.shape))] = part
        return whole

    return replace(stored, shape=shape, dtype=dtype, slab=slab)


def _is_bare(dataset: h5py.Dataset) -> bool:
    return nodes.attribute(dataset, "NAME").startswith(BARE_DIMENSION)


def _scales(dataset: h5py.Dataset) -> list[str]:
    """The path of each axis's dimension."""
    if dataset.is_scale:
        return [dataset.name, *[""] * dataset.ndim][: dataset.ndim]
    return [axis[0].name if len(axis) else "" for axis in dataset.dims]
