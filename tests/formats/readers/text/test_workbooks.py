"""What a workbook can hold that a text file cannot."""

import datetime
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl import Workbook
from openpyxl.styles import Font

from tests.support import ngca, read, refusal, save

X = np.random.default_rng(0).normal(10, 1, (40, 3)).round(3)
NAMES, ROWS = [[*"abc"]], X.tolist()


def book_of(rows, *merged):
    sheet = (book := Workbook()).active
    for row in rows:
        sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    return book


def saved(book):
    book.save("x.xlsx")
    return "x.xlsx"


def rewritten(path, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile("changed.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(change(name), change(old.read(name).decode()))
    return "changed.xlsx"


@pytest.mark.parametrize("cells", [["C5"], ["A5", "B5", "C5"]])
def test_formulas_without_a_value_are_refused(cells):
    book = book_of(NAMES + ROWS)
    for cell in cells:
        book.active[cell] = "=1+1"
    assert re.search("line 5.*formula.*recalculate", refusal(saved(book), missing="drop"))


def test_a_placeholder_of_zero_is_refused_and_a_stored_value_is_read():
    def written(*value):
        with xlsxwriter.Workbook("x.xlsx") as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(NAMES + ROWS):
                sheet.write_row(number, 0, row)
            sheet.write_formula("C2", "=2*3", None, *value)
        return "x.xlsx"

    assert "formula" in refusal(written())
    assert read(written(6)).values[0, 2] == 6
    calculated = rewritten(written(), lambda text: text.replace(' fullCalcOnLoad="1"', ""))
    assert read(calculated).values[0, 2] == 0


def test_a_total_that_was_never_calculated_is_still_a_footer():
    rows = [["site", *"abc"], *([f"s{i}", *row] for i, row in enumerate(ROWS))]
    assert_array_equal(read(saved(book_of([*rows, ["Total", *["=SUM(B2:B41)"] * 3]]))).values, X)


def test_a_text_cells_decimal_mark_leaves_true_numbers_alone():
    def with_doses(*doses):
        rows = ([doses[i % 2], *row] for i, row in enumerate(ROWS))
        return saved(book_of([["dose", *"abc"], *rows]))

    assert_array_equal(read(with_doses("0,5", "1,5")).values, np.c_[[0.5, 1.5] * 20, X])
    assert "--decimal" in refusal(path := with_doses("1,250", "2,500"))
    for mark, first in {",": 1.25, ".": 1250}.items():
        assert read(path, decimal=mark).values[0].tolist() == [first, *X[0]]


def test_a_hidden_sheet_is_read_only_by_name():
    book = book_of([*NAMES, *([*map(str, row)] for row in ROWS)])
    (lookup := book.create_sheet("lookup")).sheet_state = "veryHidden"
    for number in range(9):
        lookup.append([number * 2.5, 7])
    book.active.row_dimensions[4].hidden = True
    found = read(saved(book))
    assert_array_equal(found.values, X)
    assert re.search("'lookup'.*Hidden rows and columns were read too: 1", " ".join(found.notes))
    assert read("x.xlsx", dataset="lookup").values.shape == (9, 2)


@pytest.mark.parametrize(
    ("header", "merged", "names"),
    [
        ([["age", "size"], [None, "w", "h"]], ["A1:A2", "B1:C1"], "age size_w size_h"),
        ([["age", "size"], [None, 11, 10]], ["A1:A2", "B1:C1"], "age size_11 size_10"),
        ([["size"], ["w", "h", "age"]], ["A1:B1"], "size_w size_h age"),
        ([["ctl", None, "drug"], [2020, 2021, 2020]], ["A1:B1"], "ctl_2020 ctl_2021 drug_2020"),
        ([[2020, None, 2021], ["p", "q", "p"]], ["A1:B1"], "2020_p 2020_q 2021_p"),
        ([["A survey"], ["a", "b", "c"]], ["A1:C1"], "a b c"),
    ],
)
def test_merged_names(header, merged, names):
    found = read(saved(book_of(header + ROWS, *merged)))
    assert found.names == names.split()
    assert_array_equal(found.values, X)


def test_merged_cells_and_hidden_sheets_of_the_old_format():
    book = xlwt.Workbook()
    sheet, hidden = book.add_sheet("data"), book.add_sheet("old")
    hidden.visibility = 1
    sheet.write_merge(0, 1, 0, 0, "age"), sheet.write_merge(0, 0, 1, 2, "size")
    sheet.write(1, 1, "w"), sheet.write(1, 2, "h")
    for (i, j), value in np.ndenumerate(X):
        sheet.write(i + 2, j, value), hidden.write(i, j, -value)
    book.save("x.xls")
    assert (read("x.xls").names, read("x.xls").values.tolist()) == (
        ["age", "size_w", "size_h"],
        ROWS,
    )


def test_a_label_that_is_merged_down_speaks_for_each_of_its_rows():
    index = pd.MultiIndex.from_product([["u", "v"], range(20)], names=["group", "n"])
    pd.DataFrame(X, index, NAMES[0]).to_excel("x.xlsx")
    assert read("x.xlsx").carried["group"] == ["u"] * 20 + ["v"] * 20


def test_formatting_is_no_content(monkeypatch):
    monkeypatch.setattr("ngca_cli.formats.readers.text.excel.MAX_SHEET_CELLS", 200)
    book = book_of(NAMES + ROWS)
    for number in [*range(1, 42), 1_048_576]:
        book.active.cell(number, 16_384).font = Font(bold=True)
    assert_array_equal(read(saved(book)).values, X)
    book.active.cell(3, 9).value = 1
    assert "limit of 200 cells" in refusal(saved(book))


def test_a_row_past_excels_own_limit_is_refused():
    path = rewritten(saved(book_of(ROWS)), lambda text: text.replace('r="40"', 'r="2000000000"'))
    assert "limit of 1,048,576 rows" in refusal(path)


@pytest.mark.parametrize(
    "changes",
    [
        {"xl/": "book/", r"workbook\.xml": "main.xml", "styles.xml": "looks.xml"},
        {"schemas.openxmlformats.org/spreadsheetml/2006": "purl.oclc.org/ooxml/spreadsheetml"},
        {r' r="[A-Z]*\d+"': ""},
        {r"<(/?)(c|v|row)\b": r"<\1x:\2", "<worksheet ": '<worksheet xmlns:x="main" '},
    ],
    ids=["moved parts", "strict", "no references", "prefixes"],
)
def test_any_legal_layout_of_the_package(changes):
    def change(text):
        for old, new in changes.items():
            text = re.sub(old, new, text)
        return text

    days = pd.date_range("2020-02-28", periods=40)
    pd.DataFrame(X, columns=NAMES[0]).assign(day=days).to_excel("x.xlsx", index=False)
    found = read(rewritten("x.xlsx", change))
    assert (found.names, found.carried["day"][1]) == (NAMES[0], "2020-02-29")
    assert_allclose(found.values, X)


@pytest.mark.parametrize("from_1904", [False, True])
def test_dates_are_told_from_numbers_by_their_format(from_1904):
    with xlsxwriter.Workbook("x.xlsx", {"date_1904": from_1904}) as book:
        sheet, forms = book.add_worksheet(), ['0.0 "days"', "[Red]0.00E+00", "d mmm yyyy"]
        amount, red, day = (book.add_format({"num_format": form}) for form in forms)
        for i in range(9):
            sheet.write(i, 0, X[i, 0], amount), sheet.write(i, 1, X[i, 1], red)
            sheet.write_datetime(i, 2, datetime.datetime(2021, 3, 4, i), day)
    found = read("x.xlsx")
    assert_array_equal(found.values, X[:9, :2])
    assert found.carried["x3"][:2] == ["2021-03-04", "2021-03-04 01:00:00"]


def test_a_word_in_a_sheet_gets_the_try_line_too():
    rows = [*NAMES, *ROWS[:9], [1, "#DIV/0!", 2], [1, "#DIV/0!", 2], *ROWS]
    assert "--na-values '#DIV/0!'" in ngca("fit", saved(book_of(rows)), status=1).err


def test_entities_are_never_expanded():
    bomb = '<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet '
    path = rewritten(saved(book_of(ROWS)), lambda text: text.replace("<worksheet ", bomb))
    assert "document type" in refusal(path)
    assert "damaged" in refusal(save(b"\xd0\xcf\x11\xe0" + bytes(600), "x.xls"))
