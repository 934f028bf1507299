"""Text tables as people and their programs save them."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from ngca_cli.formats.readers.text import lines
from ngca_cli.formats.readers.text.delimited import DelimitedSource
from tests.support import ngca, read, refusal, save, shell

X = np.random.default_rng(0).normal(0, 2000, (40, 3)).round(2)
FRAME = pd.DataFrame(X, columns=["a", "b", "größe"])
NAMES, UNNAMED = list(FRAME), ["x1", "x2", "x3"]


def table(delimiter=",", cell="{:.2f}".format, header=NAMES, end="\n"):
    rows = ([header] if header else []) + [map(cell, row) for row in X]
    return "".join(delimiter.join(row) + end for row in rows)


def savetxt(**options):
    np.savetxt(text := io.StringIO(), X, **options)
    return text.getvalue()


def with_line(number, line, text=None):
    rows = (text or table()).splitlines()
    return "\n".join([*rows[: number - 1], line, *rows[number - 1 :]]) + "\n"


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


NAMED = {
    "comma": FRAME.to_csv(index=False),
    "tab": FRAME.to_csv(index=False, sep="\t"),
    "semicolon": FRAME.to_csv(index=False, sep=";"),
    "pipe": FRAME.to_csv(index=False, sep="|"),
    "aligned": FRAME.to_string(index=False),
    "quoted": FRAME.to_csv(index=False, quoting=1),
    "padded": table(" , ", "{:10.2f}".format),
    "padded and quoted": table(", ", '"{:.2f}"'.format),
    "decimal comma": FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal comma": FRAME.to_csv(index=False, decimal=","),
    "thousands": table(cell='"{:,.2f}"'.format),
    "thousands with points": table(";", european),
    "thousands with spaces": table(";", lambda v: european(v).replace(".", "\u202f")),
    "unicode minus": table().replace("-", "−"),
    "fortran": table(cell=lambda v: f"{v:.6E}".replace("E", "D")),
    "bom": FRAME.to_csv(index=False).encode("utf-8-sig"),
    "utf-16": table("\t").encode("utf-16"),
    "utf-16 without a mark": table().encode("utf-16-be"),
    "windows-1252": table().encode("cp1252"),
    "crlf": table(end="\r\n"),
    "cr": table(end="\r"),
    "no last line end": table().rstrip(),
    "sep line": "sep=;\r\n" + table(";", end="\r\n"),
    "hash header": savetxt(header=" ".join(NAMES)),
    "hash header with commas": savetxt(header=",".join(NAMES), delimiter=","),
    "comments": "# run 7, 2 of 3\n" + with_line(9, "# a pause, then more"),
    "title": "Results of 2024\n\n" + table(),
    "title from a spreadsheet": "Results,,\n,,\n" + table(),
    "blank rows": with_line(5, "\n  \n") + "\n\n",
    "empty rows": with_line(5, ",,") + ",,\n,,\n",
    "trailing delimiter": table(end=",\n"),
    "trailing delimiter below the header": table(end=",\n").replace(",\n", "\n", 1),
    "pandas index": FRAME.to_csv(),
    "pandas index saved twice": pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(),
    "r": FRAME.set_axis(map(str, range(1, 41))).to_csv(sep=" ", index_label=False, quoting=2),
    "gzip": gzip.compress(table().encode()),
    "bzip2": bz2.compress(table().encode()),
    "xz": lzma.compress(table().encode()),
    "zstd": pa.compress(table().encode(), "zstd", asbytes=True),
}
NAMELESS = {
    "no header": table(header=None),
    "bom": table(header=None).encode("utf-8-sig"),
    "joined with cat": table(header=None).replace("\n", "\n\ufeff", 1).encode("utf-8-sig"),
    "savetxt": savetxt(),
    "matlab": savetxt(fmt="%16.7e", delimiter=""),
    "title": "Run seven\n" + table(header=None),
    "decimal comma": table(";", european, header=None),
}


@pytest.fixture(params=[lines.CHUNK_BYTES, 37], ids=["whole", "in chunks"])
def chunks(request, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_BYTES", request.param)


@pytest.mark.parametrize("form", NAMED)
def test_forms_with_names(form, chunks):
    found = read(save(NAMED[form]))
    assert found.names == NAMES
    assert_array_equal(found.values, X)


@pytest.mark.parametrize("form", NAMELESS)
def test_forms_without_names_lose_no_row(form, chunks):
    found = read(save(NAMELESS[form]))
    assert found.names == UNNAMED
    assert_array_equal(found.values, X)


@pytest.mark.parametrize(
    "form", ["comma", "quoted", "decimal comma", "crlf", "pandas index", "gzip"]
)
def test_clean_files_stay_on_pyarrows_path(form, monkeypatch):
    monkeypatch.delattr(DelimitedSource, "_parse_by_cell")
    assert_array_equal(read(save(NAMED[form])).values, X)


@pytest.mark.parametrize("index", [False, True])
def test_pandas_numbered_header_is_not_data(index):
    assert_array_equal(read(save(pd.DataFrame(X).to_csv(index=index))).values, X)


def test_a_first_row_that_could_be_either_is_asked_about():
    path = save(table(header=["2019", "2020", "2021"]))
    assert "--header or --no-header" in refusal(path)
    assert read(path, header=True).names == ["2019", "2020", "2021"]
    assert len(read(path, header=False).values) == 41


def test_an_ambiguous_comma_is_settled_by_other_values_or_asked_about():
    assert read(save("a;b\n1,234;2,5\n")).values.tolist() == [[1.234, 2.5]]
    assert read(save("a;b\n1,234;2.5\n")).values.tolist() == [[1234, 2.5]]
    path = save("a;b\n1,234;2\n")
    assert "--decimal" in refusal(path)
    assert read(path, decimal=",").values.tolist() == [[1.234, 2]]
    assert read(path, decimal=".").values.tolist() == [[1234, 2]]


def test_overrides():
    path = save("1 2 3\n" + table(":", header=["甲", "乙", "丙"]), encoding="shift_jis")
    found = read(path, skip_rows=1, delimiter=":", encoding="shift_jis", format="csv")
    assert found.names == ["甲", "乙", "丙"]
    assert_array_equal(found.values, X)


def test_text_and_dates_are_left_out_with_a_note_and_carried_as_typed(chunks):
    others = {"who": ['Ann, "A"\nB', "# 1"] * 20, "day": ["2024-01-02"] * 40, "id": ["007"] * 40}
    path = save(FRAME.assign(**others).to_csv(index=False))
    assert read(path).carried == others
    err = ngca("fit -d 1 --method pca", path).err
    assert "Read 40 rows × 3 columns from data.csv (CSV)" in err
    assert "Left out 'who' (text); 'day' (dates)" in err


@pytest.mark.parametrize("number", [2, 30])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,abc,3", ", column 2 ('b'): 'abc' is not a number"),
        ("#DIV/0!,2,3", ", column 1 ('a'): '#DIV/0!' is not a number"),
        ("(1.5),(2),3-", ", column 1 ('a'): '(1.5)' is not a number"),
        ("1,2", " has 2 fields where the table has 3"),
        ("1,2,3,4", " has 4 fields where the table has 3"),
        ("1,-inf,3", ", column 2 ('b'): the value is infinite"),
        ("1,1e200,3", ", column 2 ('b'): 1e+200 is past the limit"),
        ('1,"2,3', " opens a quote"),
    ],
)
def test_a_fault_is_an_error_with_its_place(number, line, message, chunks):
    assert f"data.csv, line {number}{message}" in refusal(save(with_line(number, line)))


@pytest.mark.parametrize(
    "word", ["", "NA", "na", "NaN", "NAN", "N/A", "n/a", "NULL", "?", "#n/A", "-nan(ind)"]
)
def test_missing_values(word):
    path = save(with_line(7, f"{word},2,3"))
    assert "line 7, column 1 ('a'): a value is missing. Use --missing drop" in refusal(path)
    assert_array_equal(read(path, missing="drop").values, X)


def test_floats_may_follow_megabytes_of_integers():
    found = read(save("a,b\n" + "10,200\n" * 500_000 + "1.5,1E+05\n"))
    assert found.values.shape == (500_001, 2)
    assert found.values[-1].tolist() == [1.5, 1e5]


def test_a_row_may_be_longer_than_pyarrows_block():
    essay = "x" * (3 << 20)
    found = read(save(f"a,note\n1,short\n2,{essay}\n3,short\n"))
    assert found.values.ravel().tolist() == [1, 2, 3]
    assert found.carried["note"][1] == essay


@pytest.mark.parametrize("size", range(8, 20))
def test_an_inch_mark_does_not_hide_an_open_quote(size, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_BYTES", size)
    found = read(save('a,b,c\n1,5" nail,"x\ny"\n2,pin,z\n'))
    assert found.carried == {"b": ['5" nail', "pin"], "c": ["x\ny", "z"]}


def test_duplicate_names_stay_apart():
    found = read(save(table(header=["a", "a", "a"])))
    assert found.names == ["a", "a.1", "a.2"]
    assert_array_equal(found.values, X)


def test_features_may_be_rows():
    found = read(save(FRAME.T.to_csv()), transpose=True)
    assert found.names == NAMES
    assert_array_equal(found.values, X)


def test_files_are_concatenated_by_name_and_one_may_have_no_rows():
    parts = [FRAME[:10], FRAME[:0], FRAME[10:][NAMES[::-1]]]
    paths = [save(part.to_csv(index=False), f"{i}.csv") for i, part in enumerate(parts)]
    assert_array_equal(read(*paths).values, X)
    assert "lacks 'b'" in refusal(paths[0], save(FRAME[["a", "größe"]].to_csv(index=False)))


def test_a_first_file_with_no_rows_does_not_decide_what_columns_hold():
    frame = FRAME.assign(who="Ann")
    paths = save(frame[:0].to_csv(index=False), "0.csv"), save(frame.to_csv(index=False))
    assert_array_equal(read(*paths).values, X)


@pytest.mark.parametrize("form", ["comma", "utf-16", "gzip", "bzip2", "xz", "zstd"])
def test_stdin(form):
    np.save("eye.npy", np.eye(3))
    raw = ngca("project - -m eye.npy --to npy", stdin=Path(save(NAMED[form])).read_bytes()).raw
    assert_array_equal(np.load(io.BytesIO(raw)), X)


def test_a_fifo_and_process_substitution():
    np.save("eye.npy", np.eye(3))
    save(NAMED["xz"])
    done = shell(
        "mkfifo p; { cat data.csv >p; } &>/dev/null & "
        "ngca project p <(cat data.csv) -m eye.npy -o z.npy"
    )
    assert done.returncode == 0, done.stderr
    assert_array_equal(np.load("z.npy"), np.vstack([X, X]))


@pytest.mark.parametrize("form", ["gzip", "bzip2", "xz", "zstd"])
def test_a_compressed_file_that_was_cut_short_is_refused(form):
    assert "cut short" in refusal(save(NAMED[form][:-20]))


def test_foreign_formats_are_named_with_a_way_out():
    with zipfile.ZipFile("book", "w") as book:
        book.writestr("table.csv", "")
    save(b"CDF\x05\0\0", "cdf5")
    save("SIMPLE  =                    T / 1 2 3\n", "fits")
    FRAME.to_pickle("pickled")
    FRAME.to_json("json")
    X.tofile("raw")
    for path, name, way in [
        ("book", "zip archive", "Unzip"),
        ("cdf5", "CDF-5", "nccopy"),
        ("fits", "FITS", "parquet"),
        ("pickled", "pickle", "Parquet"),
        ("json", "JSON", "to_csv"),
        ("raw", "unknown binary", "Convert"),
    ]:
        assert name in refusal(path)
        assert way in refusal(path)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"columns": "größe,1"}, ["größe", "a"]),
        ({"columns": "2-3"}, ["b", "größe"]),
        ({"columns": "1-", "exclude": "b"}, ["a", "größe"]),
        ({"label": "2"}, ["a", "größe"]),
    ],
)
def test_choosing_columns(options, names):
    found = read(save(table()), **options)
    assert found.names == names
    assert_array_equal(found.values, FRAME[names])


def test_an_unknown_column_gets_a_suggestion():
    assert "Did you mean 'größe'?" in refusal(save(table()), columns="große")
