"""What a format declares is believed before any guess."""

from pathlib import Path

import anndata
import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, sparse

from tests.support import ngca, read, refusal, save

X = np.random.default_rng(0).normal(size=(40, 3)).round(3)
FRAME = pd.DataFrame(X, columns=[*"abc"])
CELLS = [f"c{i}" for i in range(40)]
PCA = "fit --method pca -d 2"


def netcdf(form="NETCDF4", axes=("obs",), length=40):
    file = netCDF4.Dataset("x.nc", "w", format=form)
    for axis in axes:
        file.createDimension(axis, length if axis == "obs" else 1)
    for name in FRAME:
        variable = file.createVariable(name, "f8", axes)
        variable[:] = FRAME[name].to_numpy().reshape([40 if a == "obs" else 1 for a in axes])
    return file


def test_cf_attributes_may_be_of_the_type_string():
    with netcdf() as file:
        file.createVariable("lat", "f8", "obs")[:] = X[:, 0] + 50
        file["a"].setncattr_string("coordinates", "lat")
    found = read("x.nc")
    assert (found.names, [*found.carried]) == ([*"abc"], ["lat"])


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_ragged_arrays_index_is_carried(form):
    with netcdf(form) as file:
        file.createVariable("station", "i4", "obs")[:] = np.arange(40) % 3
        file["station"].instance_dimension = "stations"
    assert read("x.nc").carried == {"station": [i % 3 for i in range(40)]}


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("axes", [("obs", "lat", "lon"), ("depth", "obs", "lat", "lon")])
def test_variables_at_one_point_of_a_grid_are_columns(form, axes):
    with netcdf(form, axes) as file:
        file.createVariable("obs", "f8", "obs")[:] = np.arange(40)
        file.createVariable("lat", "f8", "lat")[:] = 52
    found = read("x.nc")
    assert_array_equal(found.values, X)
    assert found.carried == {"obs": list(range(40))}


def test_a_limit_is_compared_in_the_variables_own_precision():
    with netcdf() as file:
        file.createVariable("d", "f4", "obs")[:] = [0.1] * 39 + [0.11]
        file["d"].setncattr("valid_range", np.array([0, 0.1]))
    assert len(read("x.nc", missing="drop").values) == 39


def test_long_ids_keep_every_digit():
    ids = [2**62 + i for i in range(39)]
    with netcdf() as file:
        file.createVariable("id", "i8", "obs")[:39] = ids
    assert read("x.nc", label="id").carried == {"id": [*ids, None]}
    assert len(read("x.nc", missing="drop").values) == 39


def test_an_enum_is_a_category_and_is_carried_by_name():
    with netcdf() as file:
        sky = file.createEnumType("u1", "skies", {"clear": 0, "rain": 3})
        file.createVariable("sky", sky, "obs")[:] = np.array([0, 3] * 20)
    found = read("x.nc")
    assert (found.names, found.carried) == ([*"abc"], {"sky": ["clear", "rain"] * 20})
    assert read("x.nc", columns="sky").values.ravel().tolist() == [0, 3] * 20


@pytest.mark.parametrize("length", [40, None])
@pytest.mark.parametrize("shift", [-8, -(10**6)])
def test_offsets_that_overlap_are_damage(length, shift):
    netcdf("NETCDF3_CLASSIC", length=length).close()
    data = Path("x.nc").read_bytes()
    start = data.index(X[:1, 1].astype(">f8").tobytes())
    save(data.replace(start.to_bytes(4), max(start + shift, 0).to_bytes(4), 1), "x.nc")
    assert "is damaged" in refusal("x.nc")


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_column_that_is_empty_in_the_first_part_is_read_from_the_others(suffix):
    Path("parts").mkdir()
    for i, part in enumerate([FRAME[:5].assign(d=None), FRAME[5:].assign(d=1.5)]):
        getattr(part, f"to_{suffix}")(f"parts/{i}.{suffix}", index=False)
    assert_array_equal(read("parts", missing="drop").values, FRAME[5:].assign(d=1.5))


def test_an_index_that_pandas_keeps_as_metadata_is_carried():
    frame = FRAME.set_axis(pd.RangeIndex(1001, 1081, 2, name="id"))
    frame.to_parquet("x.parquet", row_group_size=7)
    assert read("x.parquet").carried == {"id": frame.index.tolist()}
    FRAME.to_parquet("x.parquet")
    assert read("x.parquet").carried == {}


def test_a_frame_within_anndata_keeps_its_order_and_its_cells_annotations():
    proteins = pd.DataFrame(X, CELLS, ["CD8", "CD4", "CD3"]).assign(n=pd.array(range(40), "Int64"))
    obs = pd.DataFrame({"kind": pd.Categorical([*"xy"] * 20), "depth": 1.0}, CELLS)
    anndata.AnnData(X, obs, obsm={"prot": proteins}).write_h5ad("x.h5ad")
    found = read("x.h5ad", dataset="obsm/prot")
    assert (found.names, found.carried["kind"]) == ([*proteins], [*"xy"] * 20)
    assert_array_equal(found.values, proteins.astype(float))


@pytest.mark.filterwarnings("ignore:Variable names are not unique")
def test_columns_of_one_name_are_matched_only_in_place():
    for name, order in {"1.h5ad": [0, 1, 2], "2.h5ad": [2, 1, 0]}.items():
        genes = pd.DataFrame(index=np.array([*"ABB"])[order])
        anndata.AnnData(X[:, order], var=genes).write_h5ad(name)
    ngca(f"{PCA} 1.h5ad -o m.npy --projected z.npy")
    ngca("project 1.h5ad -m m.npy -o again.npy")
    assert_allclose(np.load("again.npy"), np.load("z.npy"))
    assert "share the name 'B" in ngca("project 2.h5ad -m m.npy", status=1).err
    assert "share the name 'B" in refusal("1.h5ad", "2.h5ad")


def test_loom_is_refused_by_name_with_a_way_to_its_matrix():
    with h5py.File("x.loom", "w") as file:
        file["matrix"], file["row_attrs/Gene"], file["col_attrs/CellID"] = X.T, [*"abc"], CELLS
    assert "Loom" in refusal("x.loom")
    assert_array_equal(read("x.loom", dataset="matrix", transpose=True).values, X)


def test_matrix_market_may_be_indented_and_is_warned_of_if_it_may_be_cut():
    io.mmwrite("x.mtx", sparse.coo_array(X))
    text = Path("x.mtx").read_text()
    assert_array_equal(read(save(f"\n  {text}", "x.mtx")).values, X)
    assert not ngca(f"{PCA} -q x.mtx").err
    assert "may be cut short" in ngca(f"{PCA} -q", save(text[:-4], "x.mtx")).err
