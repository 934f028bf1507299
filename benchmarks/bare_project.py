"""The least that projecting Parquet can cost: pyarrow reads, NumPy multiplies, pyarrow writes."""

import sys

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from benchmarks import without_pandas  # noqa: F401

data, basis_path, output = sys.argv[1:]
basis = np.load(basis_path)
z = np.hstack(
    [
        basis.T @ np.array([column.to_numpy() for column in batch.columns])
        for batch in parquet.ParquetFile(data).iter_batches(16_384)
    ]
)
table = pa.table({f"ngc{j + 1}": column for j, column in enumerate(z)})
parquet.write_table(table, output, use_dictionary=False)
