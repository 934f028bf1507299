"""One table, written in many legal ways, and then damaged."""

import gzip
import zipfile
from contextlib import suppress
from pathlib import Path

import anndata
import h5py
import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import io, sparse

from ngca_cli.errors import NgcaError
from tests.support import read, save

LAYOUTS = [np.array, sparse.csr_matrix, sparse.csc_matrix]


def text(frame, pick):
    mark = pick(",", ";", "\t", "|")
    frame.to_csv(
        "x",
        sep=mark,
        decimal=pick(".", "." if mark == "," else ","),
        index=pick(True, False),
        quoting=pick(0, 1),
        lineterminator=pick("\n", "\r\n"),
        encoding=pick("utf-8", "utf-8-sig", "utf-16"),
    )


def workbook(frame, pick):
    with open("x", "wb") as file:
        frame.to_excel(
            file,
            engine=pick("openpyxl", "xlsxwriter"),
            index=pick(True, False),
            startrow=pick(0, 3),
            startcol=pick(0, 2),
        )


def parquet(frame, pick):
    frame.to_parquet(
        "x",
        index=pick(True, False),
        compression=pick(None, "snappy", "zstd"),
        row_group_size=pick(5, 99),
        use_dictionary=pick(True, False),
    )


def arrow(frame, pick):
    table = pa.Table.from_pandas(frame)
    options = pa.ipc.IpcWriteOptions(compression=pick(None, "lz4", "zstd"))
    with pick(pa.ipc.new_file, pa.ipc.new_stream)("x", table.schema, options=options) as file:
        file.write_table(table, pick(5, 99))


def netcdf(frame, pick):
    kind = pick("NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET")
    with netCDF4.Dataset("x", "w", format=kind) as file:
        file.createDimension("row", pick(None, len(frame)))
        for name, column in frame.items():
            variable = file.createVariable(name, dtype := pick("f8", "f4", "i2"), ["row"])
            variable.setncatts({"scale_factor": 0.25} if dtype == "i2" else {"units": "m"})
            variable[:] = np.array(column)


def hdf5(frame, pick):
    with h5py.File("x", "w", track_order=True, userblock_size=pick(0, 512)) as file:
        arrays = pick({"group/t": frame.to_records(index=False)}, frame)
        for name in arrays:
            file.create_dataset(name, data=arrays[name], compression=pick(None, "gzip", "lzf"))


def h5ad(frame, pick):
    matrix = pick(*LAYOUTS)(frame.to_numpy())
    where = pick({"X": matrix}, {"layers": {"counts": matrix}})
    cells = pd.DataFrame(index=frame.index.map("c{}".format))
    data = anndata.AnnData(obs=cells, var=pd.DataFrame(index=frame.columns), **where)
    data.write_h5ad("x", compression=pick(None, "gzip"))


def numpy(frame, pick):
    with open("x", "wb") as file:
        if pick(True, False):
            np.save(file, frame.astype(pick("<f4", ">f8")).to_records(index=False))
        else:
            pick(np.savez, np.savez_compressed)(file, **frame)


def matlab(frame, pick):
    columns = {name: column.to_numpy() for name, column in frame.items()}
    version, shape = pick("4", "5"), pick("row", "column")
    io.savemat("x", columns, False, version, do_compression=pick(True, False), oned_as=shape)


def market(frame, pick):
    with open("x", "wb") as file:
        io.mmwrite(file, pick(*LAYOUTS)(frame.to_numpy()))


def written(writer, data):
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    names = data.draw(st.permutations(["mass", "pH", "depth_2", "k"]))[: rng.integers(2, 5)]
    frame = pd.DataFrame(
        rng.integers(-99, 99, (rng.integers(8, 30), len(names))) / 4, columns=names
    )
    writer(frame, lambda *choices: choices[data.draw(st.integers(0, len(choices) - 1))])
    return frame


@pytest.mark.parametrize(
    "writer", [text, workbook, parquet, arrow, netcdf, hdf5, h5ad, numpy, matlab, market]
)
def test_every_legal_way_gives_the_same_numbers_and_names(writer):
    @settings(max_examples=4 if writer is matlab else 20)  # each MATLAB file starts a process
    @given(st.data(), st.booleans())
    def check(data, packed):
        frame = written(writer, data)
        found = read(save(gzip.compress(Path("x").read_bytes()), "x.gz") if packed else "x")
        assert_array_equal(found.values, frame)
        assert writer is market or found.names == frame.columns.tolist()

    check()


def damaged(content, data):
    content = bytearray(content)
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, min(len(content), data.draw(st.sampled_from([300, 9999])))))
        piece = data.draw(st.binary(max_size=2) | st.sampled_from([b"9", b'"', b"\xff" * 4, b"-"]))
        content[at : at + data.draw(st.sampled_from([0, len(piece), 9]))] = piece
    return bytes(content)


def classic(frame, pick):
    netcdf(frame, lambda *choices: pick(*(choice for choice in choices if choice != "NETCDF4")))


@pytest.mark.slow
@pytest.mark.parametrize("writer", [text, workbook, arrow, classic, market])
@given(st.data())
def test_damage_gives_a_table_or_our_own_error(writer, data):
    written(writer, data)
    if writer is workbook:  # within a part, or the archive's checksums would catch it all
        with zipfile.ZipFile("x") as old, zipfile.ZipFile("damaged", "w") as new:
            hit = data.draw(st.sampled_from([n for n in old.namelist() if "doc" not in n]))
            for name in old.namelist():
                new.writestr(name, damaged(old.read(name), data) if name == hit else old.read(name))
    else:
        save(damaged(Path("x").read_bytes(), data), "damaged")
    with suppress(NgcaError):
        assert np.isfinite(read("damaged", missing="drop").values).all()
