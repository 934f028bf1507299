"""MATLAB 7.3, which stores its arrays with their axes reversed."""

from dataclasses import replace

import h5py
import numpy as np

from ngca_cli.formats.readers.arrays.sparse import compressed_variable
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.readers.binary.hdf5 import nodes
from ngca_cli.formats.readers.binary.hdf5.nodes import Checked
from ngca_cli.formats.streams import Origin

MARK = b"MATLAB 7.3"


def array(stored: Variable, dataset: h5py.Dataset) -> Variable | None:
    """The variable in MATLAB's order, or None for text, objects and empty arrays."""
    opaque = {"MATLAB_object_decode", "MATLAB_empty"} & dataset.attrs.keys()
    if opaque or nodes.attribute(dataset, "MATLAB_class") == "char":
        return None
    return replace(
        stored.reversed(), dtype=np.dtype(complex) if stored.dtype.names else stored.dtype
    )


def sparse_matrix(path: str, group: h5py.Group, origin: Origin) -> Variable | None:
    if "MATLAB_sparse" not in group.attrs:
        return None
    shape = int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1
    # A matrix of zeros has only its pointers.
    data, rows, pointers = (
        Checked(group[name], origin) if name in group else np.zeros(0, int)
        for name in ("data", "ir", "jc")
    )
    return compressed_variable(path, shape, (data, rows, pointers), 1, origin)
