"""Where a file of arrays can be read in two ways."""

import struct
from pathlib import Path

import anndata
import h5py
import mudata
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pyarrow import parquet
from scipy import io, sparse

from tests.support import DATA, ngca, read, refusal, save

X = np.random.default_rng(0).normal(size=(30, 3))
NAMES = [*"abc"]
FRAME = pd.DataFrame(X, columns=NAMES)
CELLS = [f"c{i}" for i in range(30)]
KINDS = ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"]


def netcdf(kind="NETCDF4", group=None):
    file = netCDF4.Dataset("x.nc", "w", format=kind)
    holder = file.createGroup(group) if group else file
    holder.createDimension("row", None)
    for name in NAMES:
        holder.createVariable(name, "f8", ["row"])[:] = FRAME[name].to_numpy()
    return file


def is_the_table(found):
    assert found.names == NAMES
    assert_array_equal(found.values, X)
    return found


@pytest.mark.parametrize("kind", KINDS)
def test_any_attribute_may_have_any_name(kind):
    with netcdf(kind) as file:
        for holder in (file, file["a"]):
            holder.setncatts(dict.fromkeys(["mode", "dimensions", "data", "variables", "fp"], "x"))
    is_the_table(read("x.nc"))


@pytest.mark.parametrize("kind", KINDS[:2])
def test_what_cf_calls_no_data_is_carried(kind):
    with netcdf(kind) as file:
        roles = {
            "qc": {},
            "flag": {"flag_values": [0, 1]},
            "when": {"units": "days since 2020-1-1"},
        }
        for name, attributes in {**roles, "height": {}}.items():
            file.createVariable(name, "i2", ["row"])[:] = np.arange(30) % 2
            file[name].setncatts(attributes)
        file["a"].ancillary_variables, file.coordinates = "qc", "height"
    assert [*is_the_table(read("x.nc")).carried] == [*roles, "height"]


@pytest.mark.parametrize("name", ["lat", "/g/h/lat", "../h/lat"])
def test_a_coordinate_may_be_named_by_its_path(name):
    with netcdf(group="g/h") as file:
        file["g/h"].createVariable("lat", "f8", ["row"])[:] = np.arange(30)
        file["g/h/a"].coordinates = name
    assert [*is_the_table(read("x.nc")).carried] == ["lat"]


def test_a_variable_that_lacks_its_last_record_has_a_missing_value():
    with netcdf() as file:
        file["a"][30] = file["b"][30] = 1
    assert "row 31, column 3 ('c'): a value is missing" in refusal("x.nc")
    is_the_table(read("x.nc", missing="drop"))


@pytest.mark.parametrize("limits", [np.int16([0, 250]), np.int8([0, -6])], ids=str)
def test_bytes_are_unsigned_by_their_valid_range(limits):
    with netcdf(KINDS[1]) as file:
        file.createVariable("grey", "i1", ["row"])[:] = np.uint8([3, 200, 255] * 10).view("i1")
        file["grey"].setncattr("valid_range", limits)
    assert read("x.nc", missing="drop").values[:, 3].tolist() == [3, 200] * 10


@given(
    st.data(),
    st.sampled_from(KINDS),
    st.sampled_from(["i1", "i2", "i4", "f4", "f8"]),
    st.booleans(),
)
def test_any_cube_is_read_as_netcdf4_wrote_it(data, kind, dtype, unlimited):
    shape = data.draw(st.lists(st.integers(2, 5), min_size=2, max_size=4))
    order = data.draw(st.permutations(range(len(shape))))
    axes = order[: data.draw(st.integers(1, len(shape) - 1))]
    cube = np.random.default_rng(0).integers(-99, 99, shape)
    with netCDF4.Dataset("x.nc", "w", format=kind) as file:
        for axis, size in enumerate(shape):
            file.createDimension(f"d{axis}", None if unlimited and not axis else size)
        for name in data.draw(st.sampled_from([["v"], ["d0", "v"], ["v", "d0"]])):
            values = cube if name == "v" else np.arange(shape[0])
            file.createVariable(name, dtype, [*file.dimensions][: values.ndim])[:] = values
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ngca_cli.formats.readers.stored.batch_rows", lambda _: 3)
        patch.setattr("ngca_cli.formats.readers.binary.netcdf3.BLOCK_BYTES", 99)
        found = read("x.nc", feature_axis=",".join(str(axis + 1) for axis in axes))
    wanted = np.moveaxis(cube, axes, range(-len(axes), 0))
    assert_array_equal(found.values, wanted.reshape(-1, np.prod(wanted.shape[-len(axes) :])))


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_fields_cells_are_named_from_the_coordinates_and_land_is_left_out(kind):
    with netCDF4.Dataset("x.nc", "w", format=kind) as file:
        for name, values in {"time": range(30), "lat": [-7.5, 10], "lon": [0, 20]}.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", [name])[:] = np.array(values)
        field = np.ma.masked_invalid(np.insert(X, 1, np.nan, axis=1).reshape(30, 2, 2))
        file.createVariable("sst", "f8", ["time", "lat", "lon"])[:] = field
    found = read("x.nc", feature_axis="2,3")
    assert found.names == ["lat=-7.5_lon=0", "lat=10_lon=0", "lat=10_lon=20"]
    assert_array_equal(found.values, X)
    fitted = ngca("fit x.nc --feature-axis 2,3 --method pca -d 1 -o b.npy --projected z.csv")
    assert "Left out 'lat=-7.5_lon=20' (empty)" in fitted.err
    assert ngca("project x.nc --feature-axis 2,3 -m b.npy").out == Path("z.csv").read_text()
    assert "not rows × columns" in refusal("x.nc", feature_axis="1,2,3")


@pytest.mark.parametrize("axes", ["0", "2,2", "2,", "x"])
def test_a_list_of_axes_is_checked_before_the_file(axes):
    assert "such as 2 or 2,3" in ngca("fit absent --feature-axis", axes, status=2).err


@pytest.mark.parametrize("shape", [(2, 50_000, 50_000, 3), (10**10, 3)])
def test_a_cube_that_was_declared_and_never_written_is_past_the_limit(shape):
    with netCDF4.Dataset("x.nc", "w") as file:
        names = [file.createDimension(f"d{j}", size).name for j, size in enumerate(shape)]
        file.createVariable("v", "f4", names, zlib=True)
    assert "The limit is" in refusal("x.nc", feature_axis=len(shape))


def test_a_smaller_array_is_never_taken_in_place_of_a_larger():
    io.savemat("scene.mat", {"cube": X.reshape(5, 6, 3), "mask": np.ones((5, 6))})
    assert "cube (5, 6, 3). Choose with --dataset" in refusal("scene.mat")
    assert "Ignored 'mask'" in read("scene.mat", feature_axis=3).notes[0]
    np.savez("x.npz", **FRAME, calibration=np.eye(3))
    assert "several tables" in refusal("x.npz")
    np.savez("x.npz", x=X[:, :2], **FRAME)
    assert_array_equal(read("x.npz").values, X[:, :2])


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_matlabs_version_4(form):
    io.savemat("x.mat", {"X": form(X), "title": "t"}, format="4")
    assert_array_equal(read("x.mat").values, X)


def matlab_object(name, kind):
    """No Python package writes these: an array of class 17, three names, and a matrix of ids."""

    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    def flags(number):
        return element(6, struct.pack("<II", number, 0))

    ids = flags(13) + element(5, struct.pack("<ii", 1, 1)) + element(1, b"") + element(6, bytes(4))
    words = b"".join(element(1, word.encode()) for word in (name, "MCOS", kind))
    return element(14, flags(17) + words + element(14, ids))


def test_matlabs_objects_are_named_and_passed_over():
    objects = matlab_object("T", "table") + matlab_object("t0", "datetime")
    io.savemat("x.mat", {"X": X})
    whole = Path("x.mat").read_bytes()
    found = read(save(whole + objects, "x.mat"))
    assert_array_equal(found.values, X)
    assert "'T' (table) and 't0' (datetime)" in found.notes[0]
    said = refusal(save(whole[:128] + objects, "x.mat"))
    assert "'T' (table)" in said
    assert "writetable" in said


def annotated(order=slice(None), **matrices):
    return anndata.AnnData(
        obs=pd.DataFrame(index=CELLS[order]), var=pd.DataFrame(index=NAMES), **matrices
    )


def test_anndata_without_x_gives_its_only_layer():
    annotated(layers={"counts": X}, obsm={"pca": X[:, :2]}).write_h5ad("x.h5ad")
    assert is_the_table(read("x.h5ad")).carried == {"_index": CELLS}
    annotated(layers={"counts": X, "log": X}).write_h5ad("x.h5ad")
    assert "/layers/counts and /layers/log" in refusal("x.h5ad")


def test_layers_beside_x_are_noted_and_transposing_turns_the_names_too():
    annotated(X=X, layers={"counts": X}).write_h5ad("x.h5ad")
    assert "'layers/counts'" in is_the_table(read("x.h5ad")).notes[0]
    found = read("x.h5ad", transpose=True)
    assert (found.names, found.carried) == (CELLS, {"index": NAMES})


def test_anndatas_numbered_members_keep_their_names():
    path, x = DATA / "indexed.h5ad", np.arange(18).reshape(6, 3)
    found = read(path, dataset="layers/double", label="dose/day")
    assert (found.names, found.values.tolist()) == (NAMES, (2 * x).tolist())
    assert found.carried == {"dose/day": [*range(6)], "_index": CELLS[:6], "kind": [*"uvuvuv"]}
    assert read(path, dataset="obsm/marks").names == ["p", "q"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("dataset", ["/mod/prot/X", "mod/prot"])
def test_each_modality_has_its_own_cells(dataset):
    parts = {"rna": annotated(X=-X), "prot": annotated(slice(None, None, -1), X=X)}
    mudata.MuData(parts).write("x.h5mu")
    assert is_the_table(read("x.h5mu", dataset=dataset)).carried == {"_index": CELLS[::-1]}
    assert "/mod/prot/X and /mod/rna/X" in refusal("x.h5mu")


def test_a_billion_gene_names_are_not_read():
    annotated(X=X).write_h5ad("x.h5ad")
    with h5py.File("x.h5ad", "a") as file:
        del file["X"], file["var/_index"]
        file.create_dataset("X", (30, 10**9), "f4", chunks=True)
        file.create_dataset("var/_index", (10**9,), "S9", chunks=True)
    assert "the limit is 101,000" in refusal("x.h5ad")


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
def test_pandas_periods_and_categories_are_carried_and_can_be_asked_for(write):
    months, doses = pd.period_range("2020-01", periods=30, freq="M"), pd.Categorical([1, 5] * 15)
    getattr(FRAME.assign(month=months, dose=doses), write)("x")
    assert [*is_the_table(read("x")).carried] == ["month", "dose"]
    assert read("x", columns="month,dose").values[1].tolist() == [601, 5]


def test_a_dotted_name_is_no_part_of_a_struct():
    parquet.write_table(pa.table({"p": [{"x": 0.0}] * 30, "p.x": X[:, 0], "b": X[:, 1]}), "x")
    assert_array_equal(read("x").values, X[:, :2])


@pytest.mark.parametrize("write", ["write_ipc", "write_ipc_stream", "write_parquet"])
def test_what_polars_writes_is_carried_to_parquet(write):
    frame = pl.DataFrame(X, NAMES).with_columns(
        s=pl.Series(CELLS), k=pl.Series(CELLS, dtype=pl.Categorical)
    )
    getattr(frame, write)("x", compression="zstd")
    is_the_table(read("x", missing="drop"))
    ngca("fit x --method pca -d 1 --projected z.parquet")
    assert pd.read_parquet("z.parquet")[["s", "k"]].to_numpy().T.tolist() == [CELLS, CELLS]


@pytest.mark.parametrize("new", [pa.ipc.new_stream, pa.ipc.new_file])
@pytest.mark.parametrize("column", [pa.array(np.zeros(1 << 18)), pa.array(["x" * (2 << 20)])])
def test_an_arrow_batch_is_measured_before_it_is_unpacked(new, column, monkeypatch):
    table = pa.table({"a": np.zeros(len(column), "i1"), "b": column})
    with new("x", table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as file:
        file.write_table(table)
    assert len(read("x").values) == len(column)
    monkeypatch.setattr("ngca_cli.formats.streams.MAX_UNPACKED_BYTES", 1 << 20)
    assert "The limit is" in refusal("x")


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"0".ljust(168) + b"04.03.2110.00.00", "an EDF or BDF recording.*mne.io.read_raw"),
        (b"FCS3.1    ", "FCS.*fcsparser"),
        (b"\x6c\x1b\x01\xff\xaf", "PLINK.*--recode A"),
    ],
)
def test_a_scientists_other_formats_are_refused_with_a_way_out(start, words):
    with pytest.raises(ValueError, match=words):
        read(save(start + bytes(300)))


@pytest.mark.parametrize("nested", [True, False])
def test_eeglabs_set_is_not_taken_for_a_table(nested):
    fields = {"nbchan": 3, "pnts": 30, "srate": 250, "data": X.T}
    io.savemat("x.set", {"EEG": fields} if nested else fields, appendmat=False)
    assert "EEGLAB data set" in refusal("x.set")
    assert_array_equal(read("x.set", transpose=True).values, X)
