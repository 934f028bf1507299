"""Arrays and tables, each written by the library that people use for it."""

import gzip
import zipfile
from contextlib import suppress
from pathlib import Path

import anndata
import h5py
import hdf5plugin
import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, sparse

from ngca_cli.errors import NgcaError
from tests.support import ngca, read, refusal, save, shell

X = np.random.default_rng(0).integers(-40, 99, (30, 3)).clip(0) / 2
NAMES = list("abc")
FRAME = pd.DataFrame(X, columns=NAMES)
CELLS = [f"c{i}" for i in range(30)]
CSR = sparse.csr_array(X)


def arrow_stream(path):
    table = pa.Table.from_pandas(FRAME)
    with pa.ipc.new_stream(path, table.schema) as stream:
        stream.write_table(table, 7)


def h5ad(path, layout):
    obs = pd.DataFrame({"kind": pd.Categorical(["u", "v"] * 15)}, index=CELLS)
    obs["n"] = pd.array([1, None] * 15, "Int64")
    data = anndata.AnnData(layout(X), obs, pd.DataFrame(index=NAMES), layers={"double": 2 * X})
    data.write_h5ad(path)


def put_sparse(group, matrix, names=("data", "indices", "indptr")):
    for name, part in zip(names, (matrix.data, matrix.indices, matrix.indptr), strict=True):
        group[name] = part
    return group


def old_h5ad(path):
    with h5py.File(path, "w") as file:
        put_sparse(file.create_group("X"), CSR).attrs.update(
            h5sparse_format="csr", h5sparse_shape=X.shape
        )
        file["obs"] = np.rec.fromarrays([np.array(CELLS, "S"), [0, 1] * 15], names="index,kind")
        file["var"] = np.rec.fromarrays([np.array(NAMES, "S")], names="index")
        file["uns/kind_categories"] = np.array(["u", "v"], "S")


def tenx(path, group, names):
    with h5py.File(path, "w") as file:
        matrix = put_sparse(file.create_group(group), sparse.csc_array(X.T))
        matrix["shape"], matrix["barcodes"], matrix[names] = (
            X.T.shape,
            np.array(CELLS, "S"),
            np.array(NAMES, "S"),
        )


def matlab_sparse(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        group = put_sparse(file.create_group("S"), sparse.csc_array(X), ("data", "ir", "jc"))
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(30))


def netcdf(path, kind, matrix=False):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.createDimension("time", None), file.createDimension("band", 3)
        file.createVariable("time", "f8", ["time"])[:] = np.arange(30)
        for name, values in {"x": X}.items() if matrix else FRAME.items():
            variable = file.createVariable(name, "i2", ["time", "band"][: values.ndim])
            variable.setncatts({"scale_factor": 0.25, "add_offset": 10.0})
            variable[:] = np.array(values)


def compressed(path, kind):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=X, **kind())


NAMED = {
    "x.feather": FRAME.to_feather,
    "x.arrows": arrow_stream,
    "x.xlsx": lambda path: FRAME.to_excel(path, index=False),
    "csc.h5ad": lambda path: h5ad(path, sparse.csc_matrix),
    "csr.h5ad": lambda path: h5ad(path, sparse.csr_matrix),
    "old.h5ad": old_h5ad,
    "tenx3.h5": lambda path: tenx(path, "matrix", "features/name"),
    "tenx2.h5": lambda path: tenx(path, "GRCh38", "gene_names"),
    "four.nc": lambda path: netcdf(path, "NETCDF4"),
    "classic.nc": lambda path: netcdf(path, "NETCDF3_CLASSIC"),
    "columns.npz": lambda path: np.savez(path, **FRAME),
    "columns.mat": lambda path: io.savemat(path, dict(zip(NAMES, X.T, strict=True))),
}
NAMELESS = {
    "x.npz": lambda path: np.savez_compressed(path, x=X, y=np.arange(30)),
    **{
        f"{k}.npz": lambda path, k=k: sparse.save_npz(path, CSR.asformat(k))
        for k in ("csr", "csc", "coo")
    },
    "x.mat": lambda path: io.savemat(path, {"X": X, "n": 30, "title": "t"}, do_compression=True),
    "struct.mat": lambda path: io.savemat(path, {"s": {"X": X, "y": np.arange(30)}}),
    "sparse.mat": lambda path: io.savemat(path, {"X": CSR}),
    "sparse73.mat": matlab_sparse,
    "dense.mtx": lambda path: io.mmwrite(path, X),
    "sparse.mtx": lambda path: io.mmwrite(path, CSR),
    "matrix.nc": lambda path: netcdf(path, "NETCDF4", matrix=True),
    "offset.nc": lambda path: netcdf(path, "NETCDF3_64BIT_OFFSET", matrix=True),
    "blosc.h5": lambda path: compressed(path, hdf5plugin.Blosc),
    "zstd.h5": lambda path: compressed(path, hdf5plugin.Zstd),
}
WRITERS = NAMED | NAMELESS


@pytest.mark.parametrize("name", WRITERS)
def test_it_is_read_without_options_from_a_file_and_from_a_pipe(name):
    WRITERS[name](name)
    found = read(name)
    assert found.names == (NAMES if name in NAMED else ["x1", "x2", "x3"])
    assert_array_equal(found.values, X)
    np.save("eye.npy", np.eye(3))
    ngca("project - -m eye.npy -o z.npy", stdin=gzip.compress(Path(name).read_bytes()))
    assert_array_equal(np.load("z.npy"), X)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_was_cut_short_is_refused(name):
    WRITERS[name](name)
    whole = Path(name).read_bytes()
    for share in (0.3, 0.6, 0.9):
        assert "cut" in refusal(save(whole[: int(share * len(whole))], "cut"))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith("h5ad")])
def test_a_damaged_file_gives_a_table_or_our_own_error(name):
    WRITERS[name](name)
    rng = np.random.default_rng(0)
    for _ in range(2 if name.endswith(".mat") else 8):
        damaged = np.fromfile(name, np.uint8)
        damaged[rng.integers(len(damaged), size=3)] = rng.integers(256, size=3)
        with suppress(NgcaError):
            assert np.isfinite(read(save(damaged.tobytes(), "damaged")).values).all()


def test_a_matlab_file_that_crashes_scipy_does_not_crash_us():
    io.savemat("x.mat", {"X": X})
    damaged = bytearray(Path("x.mat").read_bytes())
    damaged[176] = 200  # the type of the values, which SciPy looks up without a check
    assert "damaged" in refusal(save(bytes(damaged), "x.mat"))


def test_filters_load_in_a_process_that_has_not_heard_of_them():
    WRITERS["blosc.h5"]("x.h5")
    assert shell("ngca fit x.h5 --method pca -d 1").returncode == 0


@pytest.mark.parametrize("name", ["csc.h5ad", "old.h5ad"])
def test_anndatas_annotations_are_carried(name):
    WRITERS[name](name)
    carried = list(read(name).carried.values())
    assert sorted(carried) == [CELLS, ["u", "v"] * 15]


def test_a_layer_has_the_genes_names():
    h5ad("x.h5ad", np.array)
    found = read("x.h5ad", dataset="layers/double", label="n")
    assert (found.names, found.carried["n"][0]) == (NAMES, 1)
    assert_array_equal(found.values, 2 * X)


def test_cell_rangers_folder():
    save(gzip.compress("".join(f"{cell}\n" for cell in CELLS).encode()), "run/barcodes.tsv.gz")
    save("".join(f"ENS{name}\t{name}\tGene\n" for name in NAMES), "run/features.tsv")
    io.mmwrite("run/matrix.mtx", CSR.T)
    found = read("run")
    assert (found.names, found.carried) == (NAMES, {"barcode": CELLS})
    assert_array_equal(found.values, X)


@pytest.mark.parametrize("symmetry", ["symmetric", "skew-symmetric"])
def test_matrix_market_stores_half_of_a_symmetric_matrix(symmetry):
    square = X[:3] + X[:3].T if symmetry == "symmetric" else X[:3] - X[:3].T
    io.mmwrite("x.mtx", sparse.coo_array(square), symmetry=symmetry)
    assert_array_equal(read("x.mtx").values, square)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    "attributes",
    [
        {},
        {"_FillValue": 3},
        {"missing_value": np.int16([3, 5]), "scale_factor": 0.5},
        {"valid_range": np.int16([2, 6]), "scale_factor": 10.0, "add_offset": 1.0},
        {"valid_min": np.int16(0)},
        {"valid_max": np.int16(4)},
        {"_Unsigned": "true", "_FillValue": -1},
    ],
    ids=str,
)
def test_the_cf_attributes_are_applied_as_netcdf4_applies_them(kind, attributes):
    with netCDF4.Dataset("x.nc", "w", format=kind) as file:
        file.createDimension("row", 12)
        file.createVariable("row", "i4", ["row"])[:] = np.arange(12)
        variable = file.createVariable("v", "i2", ["row"], fill_value=attributes.get("_FillValue"))
        variable[:10] = np.arange(-2, 8)  # the last two are never written
        variable.setncatts({k: v for k, v in attributes.items() if k != "_FillValue"})
    with netCDF4.Dataset("x.nc") as file:
        theirs = file["v"][:]
    found = read("x.nc", missing="drop")
    assert_allclose(found.values[:, 0], theirs.compressed())
    assert found.carried == {"row": np.flatnonzero(~theirs.mask).tolist()}


@pytest.mark.parametrize("axis", [1, 2, 3])
@pytest.mark.parametrize("name", ["c.npy", "f.npy", "x.h5", "x.mat"])
def test_any_axis_may_hold_the_features(axis, name, monkeypatch):
    monkeypatch.setattr("ngca_cli.formats.readers.stored.batch_rows", lambda _: 7)
    cube = np.moveaxis(X.reshape(5, 6, 3), 2, axis - 1)
    np.save("c.npy", np.ascontiguousarray(cube)), np.save("f.npy", np.asfortranarray(cube))
    io.savemat("x.mat", {"image": cube})
    with h5py.File("x.h5", "w") as file:
        file["image"] = cube
    assert f"{cube.shape}, not rows × columns. Say which axis" in refusal(name)
    assert_array_equal(read(name, feature_axis=axis).values, X)


def test_a_cubes_coordinates_are_carried():
    with netCDF4.Dataset("x.nc", "w") as file:
        for name, size in {"band": 3, "y": 5, "x": 6}.items():
            file.createDimension(name, size)
            file.createVariable(name, "i4", [name])[:] = 10 * np.arange(size)
        file.createVariable("v", "f8", ["band", "y", "x"])[:] = X.T.reshape(3, 5, 6)
    found = read("x.nc", feature_axis=1)
    assert found.names == ["0", "10", "20"]
    assert (found.carried["y"][7], found.carried["x"][8]) == (10, 20)


def test_links_lead_to_the_right_object():
    Path("folder").mkdir()
    with h5py.File("folder/store.h5", "w") as store, h5py.File("folder/x.h5", "w") as file:
        store["raw"], file["raw"] = X, -X
        file["current"], file["alias"] = (
            h5py.ExternalLink("store.h5", "/raw"),
            h5py.SoftLink("/current"),
        )
        file["broken"] = h5py.ExternalLink("gone.h5", "/raw")
    for name, expected in {"current": X, "alias": X, "raw": -X}.items():
        assert_array_equal(read("folder/x.h5", dataset=name).values, expected)
    assert "gone.h5:/raw, which is missing" in refusal("folder/x.h5", dataset="broken")
    packed = save(gzip.compress(Path("folder/x.h5").read_bytes()), "folder/x.h5.gz")
    assert "cannot be followed" in refusal(packed, dataset="alias")


def test_a_virtual_dataset_needs_all_of_its_sources():
    layout = h5py.VirtualLayout((30, 3), float)
    for name, rows in {"one.h5": slice(0, 20), "two.h5": slice(20, 30)}.items():
        with h5py.File(name, "w") as file:
            layout[rows] = h5py.VirtualSource(file.create_dataset("data", data=X[rows]))
    with h5py.File("x.h5", "w") as file:
        file.create_virtual_dataset("data", layout)
    assert_array_equal(read("x.h5").values, X)
    done = shell("gzip -c x.h5 | ngca fit -")
    assert (done.returncode, "virtual dataset" in done.stderr) == (1, True)
    Path("two.h5").unlink()
    assert "two.h5:/data is missing" in refusal("x.h5")


def test_nothing_in_an_archive_is_unpickled():
    np.savez("x.npz", x=X, notes=np.array([{}] * 30))
    assert_array_equal(read("x.npz", exclude="notes").values, X)
    assert "never unpickled" in refusal("x.npz", dataset="notes")


@pytest.mark.system
@pytest.mark.parametrize("member", ["xl/workbook.xml", "x.npy"])
def test_a_small_archive_that_unpacks_past_the_limit_is_refused(member):
    archive = zipfile.ZipFile("bomb", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open(member, "w") as file:
        for _ in range(65):
            file.write(bytes(16 << 20))
    done = shell("ulimit -v 2000000 -t 10; ngca fit bomb --threads 2")
    assert "The limit is 1 GiB" in done.stderr
