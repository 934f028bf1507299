"""NetCDF-4, whose dimensions are HDF5's dimension scales."""

from dataclasses import replace

import h5py

from ngca_cli.formats.readers.binary.hdf5 import nodes
from ngca_cli.formats.readers.cf import with_coordinates
from ngca_cli.formats.readers.variables import Variable

BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
NAME_CLASH = "_nc4_non_coord_"


def is_netcdf(file: h5py.File, datasets: list[h5py.Dataset]) -> bool:
    marks = {"_Netcdf4Dimid", "_Netcdf4Coordinates"}
    return "_NCProperties" in file.attrs or any(
        marks & dataset.attrs.keys() or _is_bare(dataset) for dataset in datasets
    )


def variables(stored: list[tuple[Variable, h5py.Dataset]]) -> list[Variable]:
    return with_coordinates(
        [
            (replace(v, path=v.path.replace(NAME_CLASH, ""), dimensions=_dimensions(v, d)), d.attrs)
            for v, d in stored
            if not _is_bare(d)
        ]
    )


def _is_bare(dataset: h5py.Dataset) -> bool:
    return nodes.attribute(dataset, "NAME").startswith(BARE_DIMENSION)


def _dimensions(stored: Variable, dataset: h5py.Dataset) -> tuple[str, ...]:
    if dataset.is_scale:
        return (stored.name, *[""] * (len(stored.shape) - 1))
    return tuple(axis[0].name.rpartition("/")[2] if len(axis) else "" for axis in dataset.dims)
