"""Columns of every Arrow type go through a model, and come back as they were."""

import csv
import datetime
from decimal import Decimal

import h5py
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pyarrow import feather, parquet

from tests.support import ngca, simulated, write

N = 6
X = simulated(samples=200, features=2)[0]
AWKWARD = ["NA", "", " ", "null", "3.10", "007", "true", "a,b", 'a"b', "a\nb", "東", "#x", "\t"]
TEXTS = st.sampled_from(AWKWARD) | st.text(
    st.characters(codec="utf-8", min_codepoint=1), max_size=4
)
MOMENTS = st.datetimes(datetime.datetime(1950, 1, 1), datetime.datetime(2200, 1, 1))
INTEGERS = {
    pa.from_numpy_dtype(dtype): st.integers(int(np.iinfo(dtype).min), int(np.iinfo(dtype).max))
    for dtype in ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8")
}
NUMBERS = INTEGERS | {
    pa.bool_(): st.booleans(),
    pa.float32(): st.floats(-(2.0**99), 2.0**99, width=32),
    pa.float64(): st.floats(-1e99, 1e99),
    pa.decimal128(30, 3): st.decimals(-(10**25), 10**25, places=3),
}
OTHERS = {
    pa.null(): st.none(),
    pa.float16(): st.floats(-99, 99, width=16).map(np.float16),
    pa.string(): TEXTS,
    pa.large_string(): TEXTS,
    pa.string_view(): TEXTS,
    pa.dictionary(pa.int8(), pa.string(), True): TEXTS,
    pa.date32(): MOMENTS.map(datetime.datetime.date),
    pa.time64("us"): st.times(),
    pa.timestamp("us"): MOMENTS,
    pa.timestamp("ns", "Europe/Paris"): MOMENTS,
    pa.duration("us"): st.timedeltas(datetime.timedelta(-999), datetime.timedelta(999)),
    pa.binary(): st.binary(max_size=3),
    pa.list_(pa.string()): st.lists(TEXTS, max_size=2),
    pa.struct({"k": pa.int8()}): st.fixed_dictionaries({"k": INTEGERS[pa.int8()]}),
}


def tables(types):
    def column(dtype):
        cells = st.lists(st.none() | types[dtype], min_size=N, max_size=N)
        whole = st.lists(types[dtype], min_size=N, max_size=N)
        return (cells | whole).map(lambda values: pa.array(values, dtype))

    return st.fixed_dictionaries({f"c{j}": column(dtype) for j, dtype in enumerate(types)})


def run(table, options, *names):
    feather.write_feather(table, "x.feather", chunksize=4)
    for name in names:
        ngca(f"project x.feather -m m.npy {options} -o {name}")


def from_text(name):
    with open(name, newline="", encoding="utf-8") as file:
        names, *rows = csv.reader(file, delimiter="\t" if name.endswith("tsv") else ",")
    return dict(zip(names, zip(*rows, strict=True), strict=True))


def assert_spelled(texts, cells):
    """Text has no null, and a cell that a spreadsheet would run has gained an apostrophe."""
    dtype = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    if pa.types.is_nested(dtype) or dtype in (pa.binary(), pa.null()):
        return  # text cannot hold them
    for text, cell in zip(texts, cells.to_pylist(), strict=True):
        if cell is None or isinstance(cell, str):
            assert text in (cell or "", f"'{cell}")
        elif isinstance(cell, datetime.time):
            assert datetime.time.fromisoformat(text) == cell
        elif isinstance(cell, datetime.timedelta):
            assert datetime.timedelta(microseconds=int(text)) == cell
        elif pa.types.is_floating(dtype):
            assert dtype.to_pandas_dtype()(text) == cell
        else:
            assert pa.array([text]).cast(dtype)[0].as_py() == cell


def assert_in_hdf5(dataset, cells):
    if dataset.dtype.kind == "O":
        assert_spelled(dataset.asstr()[:], cells)
        return
    assert [None if v != v else v for v in dataset[:].tolist()] == cells.to_pylist()
    assert cells.null_count or dataset.dtype == cells.type.to_pandas_dtype()


def assert_in_parquet(back, cells):
    assert back.to_pylist() == cells.to_pylist()
    assert back.type == (pa.large_string() if cells.type == pa.string_view() else cells.type)


@pytest.mark.parametrize("options", ["", "--completed"])
def test_carried_columns(options):
    ngca("fit --method pca -d 1 --missing fill -o m.npy", write(X, "x.csv"))

    @settings(max_examples=12, phases=[Phase.generate])
    @given(tables(NUMBERS | OTHERS))
    def check(columns):
        features = {"v1": [None, *X[1:N, 0]], "v2": X[:N, 1]}
        options_and_columns = f"{options} --keep {','.join(columns)}"
        run(
            pa.table(columns | features), options_and_columns, "z.parquet", "z.h5", "z.csv", "z.tsv"
        )
        back, texts = parquet.read_table("z.parquet"), [from_text("z.csv"), from_text("z.tsv")]
        with h5py.File("z.h5") as store:
            for name, cells in columns.items():
                assert_in_parquet(back[name], cells)
                assert_in_hdf5(store[name], cells)
                for text in texts:
                    assert_spelled(text[name], cells)

    check()


def test_completed_features():
    names = [f"c{j}" for j in range(len(NUMBERS))]
    x = np.random.default_rng(0).normal(size=(200, len(names)))
    parquet.write_table(pa.table([*x.T], names), "x.parquet")
    ngca("fit x.parquet --method pca -d 1 --missing fill -o m.npy")

    @settings(max_examples=15, phases=[Phase.generate])
    @given(
        tables(
            NUMBERS | {pa.float64(): st.floats(-1e9, 1e9), pa.float32(): st.floats(-9, 9, width=32)}
        )
    )
    def check(columns):
        run(pa.table(columns), "--completed", "z.parquet", "z.csv", "z.h5", "z.npy", "z.svm")
        back, text = parquet.read_table("z.parquet"), from_text("z.csv")
        with h5py.File("z.h5") as store, open("z.svm") as file:
            sparse = [[float(item.split(":")[1]) for item in line.split()[1:]] for line in file]
            matrices = [store["data"][:], np.load("z.npy"), np.array(sparse)]
        for j, name in enumerate(names):
            cells = columns[name]
            known = {k: v for k, v in enumerate(cells.to_pylist()) if v is not None}
            for values in [back[name].to_pylist(), text[name], *(m[:, j] for m in matrices)]:
                assert [float(values[k]) for k in known] == [*map(float, known.values())]
            if not cells.null_count:
                assert_in_parquet(back[name], cells)
                if not pa.types.is_floating(cells.type):
                    assert [*map(Decimal, text[name])] == [*map(Decimal, known.values())]
            elif pa.types.is_floating(cells.type):
                assert back[name].type == cells.type

    check()
