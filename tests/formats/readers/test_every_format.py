"""A whole fit of each format, from a file that its usual library wrote."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
from scipy import io
from sklearn.datasets import dump_svmlight_file

from ngca_cli.base.choices import InputFormat
from tests.support import error, ngca, simulated, write

X, TRUTH = simulated(samples=500, features=4)
FRAME = pd.DataFrame(X, columns=[*"abcd"])


def netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("row", len(X))
        for name in FRAME:
            file.createVariable(name, "f8", "row")[:] = FRAME[name].to_numpy()


WRITERS = {
    "csv": ("x.csv", lambda path: write(X, path)),
    "parquet": ("x.parquet", FRAME.to_parquet),
    "hdf5": ("x.h5", lambda path: write(X, path)),
    "libsvm": ("x.svm", lambda path: dump_svmlight_file(X, np.ones(len(X)), path)),
    "npy": ("x.npy", lambda path: np.save(path, X)),
    "npz": ("x.npz", lambda path: np.savez(path, x=X)),
    "excel": ("x.xlsx", FRAME.to_excel),
    "mat": ("x.mat", lambda path: io.savemat(path, {"x": X})),
    "arrow": ("x.feather", FRAME.to_feather),
    "mtx": ("x.mtx", lambda path: io.mmwrite(path, X)),
    "netcdf": ("x.nc", netcdf),
}


@pytest.mark.parametrize("kind", InputFormat)
def test_it_is_fitted(kind):
    path, writer = WRITERS[kind]
    writer(path)
    ngca(f"fit {path} -d 2 -o b.npy")
    assert error(np.load("b.npy"), TRUTH) < 0.05
