"""10x Genomics' matrices. They are stored as genes × cells, and read as cells × genes."""

from dataclasses import replace

import h5py

from ngca_cli.formats.readers.arrays.sparse import compressed_variable
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.readers.binary.hdf5 import nodes
from ngca_cli.formats.readers.binary.hdf5.nodes import Checked
from ngca_cli.formats.readers.text.tenx_folder import mixed_features
from ngca_cli.formats.streams import Origin

PARTS = ("data", "indices", "indptr")
NAMES = ("features/name", "gene_names")  # since Cell Ranger 3, and before
KINDS = "features/feature_type"


def sparse_matrix(path: str, group: h5py.Group, origin: Origin) -> Variable | None:
    if not {*PARTS, "shape", "barcodes"} <= group.keys():
        return None
    genes, cells = map(int, group["shape"][()])
    data, indices, pointers = (Checked(group[name], origin) for name in PARTS)
    matrix = compressed_variable(path, (cells, genes), (data, indices, pointers), 0, origin)
    names = next((nodes.strings(group[name], origin) for name in NAMES if name in group), [])
    barcodes = replace(nodes.variable("barcode", group["barcodes"], origin), is_index=True)
    kinds = nodes.strings(group[KINDS], origin) if KINDS in group else []
    return replace(matrix, column_names=names, row_labels=[barcodes], notes=mixed_features(kinds))
