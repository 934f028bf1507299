"""What stands around a table, in text and in a sheet alike."""

import csv
import io

import numpy as np
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from openpyxl import Workbook

from ngca_cli.errors import NgcaError
from ngca_cli.formats.readers.text import lines
from tests.support import ngca, read, refusal, save

X = np.random.default_rng(0).normal(1500, 150, (60, 3)).round()
NAMES, ROWS = [["a", "b", "c"]], X.tolist()
SITES = [["site", *NAMES[0]], *([f"site {i}", *row] for i, row in enumerate(ROWS))]
SUMS, MEANS, SDS = (v.tolist() for v in (X.sum(0), X.mean(0).round(3), X.std(0, ddof=1).round(3)))


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return save(text.getvalue())


def as_xlsx(rows, **more):
    book = Workbook()
    book.active.append(["Read me first"])
    for name, sheet_rows in {"data": rows, **more}.items():
        sheet = book.create_sheet(name)
        for row in sheet_rows:
            sheet.append(row)
    book.save("data.xlsx")
    return "data.xlsx"


def as_xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save("data.xls")
    return "data.xls"


FORMS = {
    "units": ([*NAMES, ["mm", "kg/m3", "°C"], *ROWS], "holds units"),
    "units in brackets, under a title": (
        [["Survey"], [], *NAMES, ["[x]", "", "(y)"], *ROWS],
        "holds units",
    ),
    "total": ([*SITES, ["Total", *SUMS]], "'Total"),
    "total with no word": ([*NAMES, *ROWS, SUMS], "line 62"),
    "mean with no word": ([*SITES, ["", *MEANS]], "line 62"),
    "mean and deviation": ([*SITES, ["Mean", *MEANS], ["SD", *SDS]], "2 rows"),
    "deviation alone": ([*SITES, ["SD", *SDS]], "'SD"),
    "word among the numbers": ([*NAMES, *ROWS, ["Average", *MEANS[1:]]], "'Average"),
    "notes": ([*NAMES, *ROWS, [], ["Source: a survey"], ["Exported 2024-03-01"]], "'Source"),
    "total and notes": ([*SITES, ["Sum", *SUMS], ["* provisional"], [], []], "2 rows"),
    "count": ([*NAMES, *ROWS, ["(60 rows)"]], "60 rows"),
}


@pytest.mark.parametrize("writer", [as_csv, as_xlsx, as_xls])
@pytest.mark.parametrize("form", FORMS)
def test_it_is_left_out_with_a_note(form, writer):
    rows, note = FORMS[form]
    found = read(writer(rows))
    assert found.names == NAMES[0]
    assert_array_equal(found.values, X)
    assert note in " ".join(found.notes)


@pytest.mark.parametrize("form", FORMS)
def test_a_pipe_in_small_chunks_gives_the_same(form, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_BYTES", 50)
    np.save("eye.npy", np.eye(3))
    with open(as_csv(FORMS[form][0]), "rb") as file:
        ngca("project - -m eye.npy -o z.npy", stdin=file.read())
    assert_array_equal(np.load("z.npy"), X)


@pytest.mark.parametrize("last", ["Max", "N", "site 60"])
def test_a_last_row_that_is_data_stays(last):
    assert len(read(as_csv([*SITES, [last, 1400, 1500, 1600]])).values) == 61


def test_a_last_row_that_was_cut_short_is_still_an_error():
    assert "line 62 has 2 fields" in refusal(as_csv([*NAMES, *ROWS, [1500, 14]]))
    assert "line 62 has 1 field" in refusal(as_csv([*NAMES, *ROWS, [1500]]))
    assert len(read(as_csv([*NAMES, *ROWS, [60]])).values) == 60


def test_skip_footer_settles_it():
    path = as_csv([*SITES, ["Total", *SUMS], []])
    assert [len(read(path, skip_footer=n).values) for n in (0, 1, 55)] == [61, 60, 6]


@pytest.mark.parametrize("writer", [as_csv, as_xlsx])
@pytest.mark.parametrize(
    "first",
    [
        [1499, 1500, 1501, 1502, 1503, 1504],
        [0, 1, 10, 100, 1000, 2500],
        [1990, 1995, 2000, 2005, 2010, 2015],
        [9e4, 2e4, 5e4, 7e4, 1e4, 3e4],
    ],
)
def test_a_first_row_of_numbers_unlike_the_rest_is_asked_about(first, writer):
    path = writer([first, *np.c_[X, X[::-1]].tolist()])
    assert "--header or --no-header" in refusal(path)
    assert len(read(path, header=True).values) == 60


@pytest.mark.parametrize(
    "comments",
    [
        "#a b c\n#mm g s\n",
        "# made by hand\n# a b c\n# -----\n",
        "#Fields: a b c\n#Date: 1 May\n",
        "#! FIELDS a b c\n#! SET low 0\n",
        "# columns = a,b,c\n# see the notes\n",
    ],
)
def test_the_comment_that_holds_the_names_is_found(comments):
    found = read(save(comments + "".join(f"{a} {b} {c}\n" for a, b, c in ROWS)))
    assert (found.names, len(found.values)) == (NAMES[0], 60)


def test_a_lone_point_is_missing():
    assert_array_equal(read(as_csv([*NAMES, [1, ".", 2], *ROWS]), missing="drop").values, X)


NUMBERS = st.sampled_from([st.integers(0, 3), st.integers(-(10**6), 10**6), st.floats(-1e9, 1e9)])


@given(st.data(), NUMBERS, st.integers(1, 5), st.booleans())
def test_a_plain_numeric_table_never_loses_a_row(data, number, width, named):
    rows = data.draw(
        st.lists(st.lists(number, min_size=width, max_size=width), min_size=1, max_size=45)
    )
    path = as_csv([list("abcde"[:width])] * named + rows)
    try:
        found = read(path)
    except NgcaError as error:
        assert not named
        assert "--no-header" in error.remedy
    else:
        pandas_header = (
            not named and rows[0] == list(range(width)) and "--no-header" in str(found.notes)
        )
        assert found.values.tolist() == rows[pandas_header:]


def test_a_designs_centre_point_and_a_doubling_series_stay():
    design = [[a, b, c] for a in (10.25, 30.75) for b in (1.125, 5.375) for c in (7.5, 9.25)] * 3
    doubling = [[1, 3, 5], *([2**k, 3 * 2**k, 5 * 2**k] for k in range(20))]
    for rows in ([*design, np.mean(design, axis=0).tolist()], doubling):
        assert read(as_csv(NAMES + rows)).values.tolist() == rows


def test_sheets_are_chosen_by_name_and_formulas_are_not_run():
    path = as_xlsx(SITES, other=[["a", "b", "c"], *([1.5, i, "=1+1"] for i in range(9))])
    assert "'data' and 'other'. Choose with --dataset" in refusal(path)
    assert "formula that was never calculated" in refusal(path, dataset="other")
    assert read(path, dataset="other", exclude="c").names == ["a", "b"]
    assert "has no sheet 'x'" in refusal(path, dataset="x")


def test_libsvm_may_start_with_counts_and_be_told_its_base():
    path = save("2 3 1\n1 1:5 2:6\n0 2:7\n")
    assert read(path).values.tolist() == [[5, 6], [0, 7]]
    assert read(path, index_base=0).values.tolist() == [[0, 5, 6], [0, 0, 7]]
    assert "has index 0" in refusal(save("1 0:5 2:6\n"), index_base=1)
