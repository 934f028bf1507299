import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import io, sparse

from tests.support import read, refusal, save

COUNTS = np.random.default_rng(0).poisson(2, (30, 4))
CELLS = [f"c{i}" for i in range(30)]
GENES = "".join(f"E{j}\tG{j}\tGene Expression\n" for j in range(4))
HEAD = "%%MatrixMarket matrix coordinate integer general\n"


@given(
    st.integers(0, 99),
    st.sampled_from(["general", "symmetric", "skew-symmetric"]),
    st.sampled_from(["real", "integer", "pattern"]),
    st.booleans(),
)
def test_it_reads_what_scipy_writes(seed, symmetry, field, dense):
    x = np.random.default_rng(seed).poisson(1, (5, 5))
    x = {"general": x[:, :3], "symmetric": x + x.T, "skew-symmetric": x - x.T}[symmetry]
    x = x / 7 if field == "real" else x
    is_array = dense and field != "pattern"
    io.mmwrite("x.mtx", x if is_array else sparse.coo_array(x), "a\nb", field, symmetry=symmetry)
    theirs = io.mmread("x.mtx")
    assert_array_equal(read("x.mtx").values, theirs if is_array else theirs.toarray())


def test_every_digit_of_a_value_counts():
    text = f"{HEAD}% note\n\n 2 2 3\r\n1 1 1.5\r\n\r\n2\t1  2.5D+02\r\n% note\r\n2 2 +1e-1"
    assert read(save(text)).values.tolist() == [[1.5, 0], [250, 0.1]]


@pytest.mark.parametrize(
    "entry", ["2 1 1,5", "2 1 1.5+02", "2 1.5 3", "2 1 3 4 5 6", "3 1 1", "0 1 1"]
)
def test_an_entry_that_is_not_wholly_understood_is_named(entry):
    assert f"line 4: '{entry}'" in refusal(save(f"{HEAD}2 2 3\n1 1 1\n{entry}\n2 2 1\n"))


def test_entries_must_be_as_declared():
    assert "more than the 1" in refusal(save(f"{HEAD}2 2 1\n1 1 1\n2 2 1\n"))
    assert "both sides" in refusal(
        save(HEAD.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n")
    )
    assert "complex" in refusal(save(HEAD.replace("integer", "complex") + "1 1 1\n1 1 1 1\n"))


def test_padding_counts_toward_the_limit(monkeypatch):
    monkeypatch.setattr("ngca_cli.formats.streams.MAX_UNPACKED_BYTES", 1 << 20)
    padded = gzip.compress(f"{HEAD}2 2 1\n".encode() + b"%\n" * (9 << 20))
    assert "The limit is" in refusal(save(padded))


def folder(lists, matrix="matrix.mtx", x=COUNTS.T):
    for name, text in lists.items():
        save(gzip.compress(text.encode()) if name.endswith(".gz") else text, f"run/{name}")
    io.mmwrite(Path("run", matrix), sparse.coo_array(x))
    return "run"


BARCODES = "\n".join(CELLS) + "\n"
PEAKS = "".join(f"chr1\t{j}0\t{j}9\n" for j in range(1, 5))


@pytest.mark.parametrize(
    ("lists", "matrix", "first"),
    [
        ({"barcodes.tsv": BARCODES, "peaks.bed": PEAKS}, "matrix.mtx", "chr1:10-19"),
        ({"barcodes.tsv": BARCODES + "\n", "genes.tsv": GENES, "README": "!"}, "matrix.mtx", "G0"),
        ({"G1_barcodes.tsv.gz": BARCODES, "G1_features.tsv.gz": GENES}, "G1_matrix.mtx", "G0"),
        ({"G1.barcodes.txt": BARCODES, "G1.genes.txt": GENES}, "G1.mtx", "G0"),
        ({"barcodes.tsv": BARCODES}, "matrix.mtx", "x1"),
    ],
)
@pytest.mark.parametrize("x", [COUNTS.T, COUNTS], ids=["as 10x has it", "turned"])
def test_the_lists_say_which_way_round_a_matrix_is(lists, matrix, first, x):
    found = read(folder(lists, matrix, x))
    assert (found.names[0], found.carried) == (first, {"barcode": CELLS})
    assert_array_equal(found.values, COUNTS)


def test_lists_that_do_not_fit_are_an_error_unless_the_axis_is_given():
    folder({"barcodes.tsv": BARCODES + "more\n", "features.tsv": GENES})
    assert "barcodes.tsv has 31 lines" in refusal("run")
    assert_array_equal(read("run", feature_axis=1).values, COUNTS)


def test_samples_in_one_folder_are_joined_and_mixed_features_are_noted():
    genes = GENES.replace("Gene Expression", "Antibody Capture", 1)
    for name in ("A_", "B_"):
        folder({f"{name}barcodes.tsv": BARCODES, f"{name}features.tsv": genes}, f"{name}matrix.mtx")
    assert len(read("run").values) == 60
    assert "1 of Antibody Capture" in read("run").notes[0]


def test_raw_and_filtered_matrices_are_not_joined():
    for name in ("raw", "filtered"):
        Path(folder({"barcodes.tsv": BARCODES})).rename(
            Path(save("", "outs/.keep")).with_name(name)
        )
    assert "several folders" in refusal("outs")
