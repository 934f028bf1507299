"""HDF5 and NumPy files."""

import fcntl
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from tests.support import read, refusal, save

X = np.random.default_rng(0).normal(size=(20, 3)).clip(0)
RECORDS = np.rec.fromarrays([*X.T, [b"k"] * 20], names="a,b,c,who")


def hdf5(contents, attributes=(), **options):
    with h5py.File("data", "w", **options) as file:
        for name, value in contents.items():
            file[name] = value
        for name, attribute in dict(attributes).items():
            file[name].attrs.update(attribute)
    return "data"


def test_the_only_matrix_is_taken():
    path = hdf5({"run/x": X, "run/y": np.arange(20), "version": 3, "title": "t"})
    assert_array_equal(read(path).values, X)
    assert read(path, label="y").carried == {"y": list(range(20))}


def test_several_matrices_are_listed_with_their_shapes():
    path = hdf5({"train": X, "test": X[:5].T})
    assert "/test (3, 5) and /train (20, 3). Choose with --dataset" in refusal(path)
    assert_array_equal(read(path, dataset="test", transpose=True).values, X[:5])
    assert "has no 'other'" in refusal(path, dataset="other")


@pytest.mark.parametrize(
    "contents", [{"t": RECORDS}, {f"g/{name}": RECORDS[name] for name in RECORDS.dtype.names}]
)
def test_compound_tables_and_groups_of_columns(contents):
    found = read(hdf5(contents))
    assert (found.names, found.carried) == (["a", "b", "c"], {"who": ["k"] * 20})
    assert_array_equal(found.values, X)


def test_matlab_stores_its_matrices_transposed():
    double = {"MATLAB_class": np.bytes_("double")}
    path = hdf5({"X": X.T, "n": [[20.0]]}, {"X": double, "n": double}, userblock_size=512)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_array_equal(read(path).values, X)


def test_a_pandas_store_is_refused_by_name():
    path = hdf5({"df/block0_values": X, "df/axis1": range(20)}, {"df": {"pandas_type": "frame"}})
    assert "pandas HDF store" in refusal(path)
    assert "pandas HDF store" in refusal(path, dataset="df/block0_values")


def anndata(layout):
    contents = {"obs/_index": [f"c{i}" for i in range(20)], "var/_index": list("abc"), "obsm/p": X}
    attributes = {"obs": {"_index": "_index"}, "var": {"_index": "_index"}}
    if layout == "dense":
        return hdf5(contents | {"X": X}, attributes)
    matrix = getattr(sparse, layout)(X)
    contents |= {f"X/{part}": getattr(matrix, part) for part in ("data", "indices", "indptr")}
    return hdf5(contents, attributes | {"X": {"encoding-type": layout, "shape": X.shape}})


@pytest.mark.parametrize("layout", ["dense", "csr_matrix", "csc_matrix"])
def test_anndata(layout):
    found = read(anndata(layout))
    assert (found.names, found.carried["_index"][:2]) == (["a", "b", "c"], ["c0", "c1"])
    assert_array_equal(found.values, X)


def test_the_insides_of_a_sparse_matrix_are_never_taken_for_data():
    assert "sparse" in refusal(anndata("csr_matrix"), dataset="X/data")


def test_a_locked_file_is_read_and_left_unchanged():
    before = Path(hdf5({"x": X})).read_bytes()
    with open("data", "rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        assert_array_equal(read("data").values, X)
    assert Path("data").read_bytes() == before


def test_a_missing_filter_is_named():
    with h5py.File("data", "w") as file:
        file.create_dataset("x", X.shape, "f8", compression=40001, allow_unknown_filter=True)
    assert "(40001), which is not installed" in refusal("data")


def test_a_damaged_hdf5_file():
    assert "cut short" in refusal(save(Path(hdf5({"x": X})).read_bytes()[:900]))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "<f2", ">i2", "?"])
def test_npy_in_any_order_and_type(order, dtype):
    np.save("data.npy", stored := np.array(10 * X, dtype, order=order))
    assert_array_equal(read("data.npy").values, stored)
    assert_array_equal(read("data.npy", transpose=True).values, stored.T)


def test_npy_records():
    np.save("data.npy", RECORDS)
    assert_array_equal(read("data.npy").values, X)


@pytest.mark.parametrize(
    ("array", "message"),
    [(X.astype(object), "never unpickled"), (X * 1j, "complex"), (X[None], "shape (1, 20, 3)")],
)
def test_arrays_that_are_no_tables(array, message):
    np.save("data.npy", array)
    assert message in refusal("data.npy")


def test_an_npy_file_that_was_cut_short():
    np.save("data.npy", X)
    assert "cut short" in refusal(save(Path("data.npy").read_bytes()[:-8]))
