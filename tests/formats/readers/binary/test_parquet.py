from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pyarrow import parquet

from tests.support import ngca, read, refusal, save

X = np.random.default_rng(0).normal(size=(24, 3))
FRAME = pd.DataFrame(X, columns=list("abc"))


def written(**columns):
    parquet.write_table(pa.table(columns), "data")
    return "data"


def test_every_numeric_type():
    path = written(
        i=pa.array([1, -2], pa.int8()),
        u=pa.array([3, 2**60], pa.uint64()),
        f=pa.array([0.5, 1.5], pa.float32()),
        b=[True, False],
        d=[Decimal("0.10"), Decimal("-7.35")],
        s=pa.array(["007", "x"]).dictionary_encode(),
    )
    found = read(path)
    assert found.values.tolist() == [[1, 3, 0.5, 1, 0.1], [-2, 2**60, 1.5, 0, -7.35]]
    assert found.carried == {"s": ["007", "x"]}


def test_nulls_are_missing():
    path = written(a=[1, None, 3], b=[4.0, 5.0, 6.0])
    assert "row 2, column 1 ('a'): a value is missing" in refusal(path)
    assert read(path, missing="drop").values.tolist() == [[1, 4], [3, 6]]


@pytest.mark.parametrize("kind", [pa.list_(pa.float64()), pa.list_(pa.float64(), 3)])
def test_embeddings_are_expanded(kind):
    found = read(written(e=pa.array(X.tolist(), kind)))
    assert found.names == ["e[1]", "e[2]", "e[3]"]
    assert_array_equal(found.values, X)


def test_a_ragged_list_is_an_error():
    assert "row 2: the list in 'e' has 1 values" in refusal(written(e=[[1.0, 2.0], [3.0]]))


@pytest.mark.parametrize("name", [None, "key"])
def test_pandas_index_is_carried_and_is_no_feature(name):
    index = pd.Index(np.arange(24) ** 2, name=name)
    FRAME.set_axis(index).to_parquet("data")
    found = read("data")
    assert_array_equal(found.values, X)
    assert list(found.carried.values()) == [index.tolist()]


def test_a_spark_folder_is_read_in_natural_order():
    for name in ("_SUCCESS", ".part-1.crc", "_temporary/part-0"):
        save("junk", f"parts/{name}")
    for number in range(12):
        FRAME[2 * number : 2 * number + 2].to_parquet(f"parts/part-{number}.parquet", index=False)
    FRAME[:0].to_parquet("parts/part-12.parquet", index=False)
    assert_array_equal(read("parts").values, X)


def test_partition_keys_are_carried_and_are_no_features():
    FRAME.assign(year=[2023] * 9 + [2024] * 15).to_parquet(
        "set", partition_cols="year", index=False
    )
    found = read("set")
    assert_array_equal(found.values, X)
    assert found.carried == {"year": ["2023"] * 9 + ["2024"] * 15}


def test_files_with_different_columns_are_an_error():
    FRAME.to_parquet("one"), FRAME.rename(columns={"c": "d"}).to_parquet("two")
    assert "different columns from one: it lacks 'c' and adds 'd'" in refusal("one", "two")


def test_a_file_with_no_rows_or_no_end():
    FRAME[:0].to_parquet("empty")
    assert "no rows" in ngca("fit empty", status=1).err
    assert "cut short" in refusal(save(FRAME.to_parquet()[:-30]))


def test_parquet_through_a_pipe():
    FRAME.to_parquet("data")
    fit = "fit -d 1 --method pca"
    assert ngca(fit, "-", stdin=Path("data").read_bytes()).out == ngca(fit, "data").out
