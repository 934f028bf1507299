import csv
from unittest import mock

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from sklearn.datasets import load_svmlight_file

from ngca_cli.engine.runtime import Runtime
from ngca_cli.formats.readers import stored
from ngca_cli.formats.readers.binary import arrow_source
from ngca_cli.formats.readers.source import Column, Kind
from ngca_cli.formats.readers.text import lines
from ngca_cli.formats.writers import Target, write_table
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.outputs import Outputs
from tests.support import read

SHAPES = st.tuples(st.integers(1, 30), st.integers(1, 5))
MATRICES = arrays(float, SHAPES, elements=st.floats(-1e149, 1e149))
CUTS = st.lists(st.integers(1, 29), max_size=4, unique=True).map(sorted)
WORDS = st.text('ab ,;|\t"\n#é漢', max_size=8).map(lambda text: f"w{text}")
X = np.random.default_rng(0).normal(size=(5, 2))


def write(path, x, cuts=(), cells=None, kind=Kind.TEXT):
    heading = Heading(
        [f"c{j}" for j in range(x.shape[1])], [Column("note", kind)] if cells else [], bool(cells)
    )
    parts = [rows for rows in np.split(np.arange(len(x)), cuts) if len(rows)]
    blocks = [Block(x[rows], [pa.array(cells).take(rows)] if cells else []) for rows in parts]
    with Outputs() as outputs:
        write_table(outputs, Target.of(path, "-o"), heading, blocks, Runtime())
    return path


def read_in_pieces(path, size):
    with (
        mock.patch.object(lines, "CHUNK_BYTES", 2 * size),
        mock.patch.object(stored, "batch_rows", lambda _: size),
        mock.patch.object(arrow_source, "batch_rows", lambda _: size),
    ):
        return read(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "suffix",
    ["csv", "tsv", "parquet", "h5", "npy", "svm", "csv.gz", "tsv.zst", "svm.bz2", "csv.xz"],
)
@given(MATRICES, CUTS, st.integers(1, 40))
def test_numbers_come_back_exactly_whatever_the_block_boundaries(suffix, x, cuts, size):
    assert_array_equal(read_in_pieces(write(f"t.{suffix}", x, cuts), size).values, x)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "parquet", "h5"])
@given(MATRICES, CUTS, st.integers(1, 40), st.data())
def test_text_comes_back_exactly_whatever_the_block_boundaries(suffix, x, cuts, size, data):
    cells = data.draw(st.lists(WORDS, min_size=len(x), max_size=len(x)))
    found = read_in_pieces(write(f"t.{suffix}", x, cuts, cells), size)
    assert_array_equal(found.values, x)
    assert found.carried == {"note": cells}


def test_other_programs_read_what_is_written():
    labels = ["1", "2", "+1", "-1", "2"]
    for suffix in ("csv", "parquet", "h5", "svm"):
        write(f"t.{suffix}", X, [2], labels, Kind.LABEL)
    expected = np.c_[[1, 2, 1, -1, 2], X]
    assert_array_equal(np.loadtxt("t.csv", delimiter=",", skiprows=1), expected)
    assert_array_equal(pd.read_parquet("t.parquet"), expected)
    with h5py.File("t.h5") as file:
        assert_array_equal(np.c_[file["note"], file["data"]], expected)
    values, classes = load_svmlight_file("t.svm")
    assert_array_equal(np.c_[classes, values.toarray()], expected)
    assert_array_equal(np.load(write("t.npy", X, [2])), X)


def test_a_late_code_keeps_its_whole_column_text():
    cells = ["1", "2", "3", "4", "007"]
    assert pd.read_parquet(write("t.parquet", X, [2], cells, Kind.NUMBER)).note.tolist() == cells


@pytest.mark.parametrize(("suffix", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_formulas_get_an_apostrophe_and_numbers_do_not(suffix, delimiter):
    path = write(f"t.{suffix}", X, cells=["=A1", "@SUM(1,2)", "-1", "+2.5e3", "-1+A1"])
    with open(path, newline="") as file:
        cells = [row[0] for row in csv.reader(file, delimiter=delimiter)]
    assert cells == ["note", "'=A1", "'@SUM(1,2)", "-1", "+2.5e3", "'-1+A1"]


def test_libsvm_refuses_a_label_that_is_no_number():
    with pytest.raises(ValueError, match="needs a number for a label"):
        write("t.svm", X, cells=list("abcde"))
