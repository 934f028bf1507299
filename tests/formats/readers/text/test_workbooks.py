"""What a workbook can hold that a text file cannot."""

import datetime
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from msoffcrypto.format.ooxml import OOXMLFile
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


def in_sheet(change):
    return lambda text: change(text) if "<sheetData" in text else text


def test_a_text_formula_needs_a_value_too_though_it_may_be_blank():
    path = saved(book_of(NAMES + ROWS + [["=A2"] * 3]))

    def typed(value):
        pattern, cell = r'(<c r="\w42")><f>A2</f>(<v ?/>|<v></v>)', rf'\1 t="str"><f>A2</f>{value}'
        return rewritten(path, in_sheet(lambda text: re.sub(pattern, cell, text)))

    assert "formula" in refusal(typed(""))
    assert_array_equal(read(typed("<v></v>")).values, X)


def test_a_cell_with_both_a_value_and_inline_text_is_read_once():
    both = r't="inlineStr"><v>\1</v><is><t>\1</t></is>'
    change = in_sheet(lambda text: re.sub(r't="n"><v>([^<]*)</v>', both, text))
    assert_array_equal(read(rewritten(saved(book_of(NAMES + ROWS)), change)).values, X)


def test_rich_text_keeps_all_its_runs():
    with xlsxwriter.Workbook("x.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(NAMES + ROWS):
            sheet.write_row(number, 0, row)
        sheet.write_rich_string("A1", "CO", book.add_format({"font_script": 2}), "2", " flux")
    assert read("x.xlsx").names == ["CO2 flux", "b", "c"]


def test_an_archive_may_part_its_folders_with_backslashes():
    path = rewritten(
        saved(book_of(NAMES + ROWS)), lambda t: t if "<" in t else t.replace("/", "\\")
    )
    assert_array_equal(read(path).values, X)


def test_a_tables_declared_totals_are_left_out():
    columns = [{"header": name, "total_function": "max"} for name in "abc"]
    with xlsxwriter.Workbook("x.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.add_table("A1:C42", {"data": ROWS, "columns": columns, "total_row": True})
        sheet.write_row("A42", X.max(axis=0))
    found = read("x.xlsx")
    assert_array_equal(found.values, X)
    assert "line 42, a table's declared totals" in found.notes[0]
    assert len(read("x.xlsx", skip_footer=0).values) == 41


def test_a_duration_is_carried_unless_it_is_chosen():
    rows = [[*row, datetime.timedelta(hours=hours)] for hours, row in enumerate(ROWS)]
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate([[*"abcd"], *([*row, hours / 24] for hours, row in enumerate(ROWS))]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, xlwt.easyxf(num_format_str="[h]:mm" if j == 3 else "0.0"))
    book.save("x.xls")
    for path in (saved(book_of([[*"abcd"], *rows])), "x.xls"):
        assert [*read(path).carried] == ["d"]
        assert_allclose(read(path, columns="d").values[:, 0], np.arange(40) / 24)


@pytest.mark.parametrize(
    ("old", "new"), [(" Type=", " Kind="), ('t="n"><v>10.126', 't="s"><v>99'), ("10.126", "ten")]
)
def test_damage_is_told_in_plain_words(old, new):
    path = rewritten(saved(book_of(NAMES + ROWS)), lambda text: text.replace(old, new))
    assert re.search(
        "damaged.*(a part that it needs is missing|'ten' where a number)", refusal(path)
    )


def test_a_workbook_with_a_password_is_called_so():
    with open(saved(book_of(NAMES + ROWS)), "rb") as plain, open("locked.xlsx", "wb") as locked:
        OOXMLFile(plain).encrypt("secret", locked)
    assert "protected by a password" in refusal("locked.xlsx")


def test_runs_of_numbers_read_as_single_cells_do():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(900, 5)) * np.logspace(-30, 30, 5)).add_prefix("v")
    frame = frame.assign(day=pd.date_range("2024-01-01", periods=900), id=rng.integers(9, size=900))
    frame.insert(2, "kind", '<c r="A1"><v>1</v></c>')
    frame.to_excel("x.xlsx", index=False)
    slow = rewritten("x.xlsx", in_sheet(lambda text: text.replace("<v>", "<v >")))
    ours, theirs = read("x.xlsx"), read(slow)
    assert_array_equal(ours.values, theirs.values)
    assert_allclose(ours.values, frame.select_dtypes("number"), rtol=1e-15)
    assert (ours.carried, ours.carried["day"][1]) == (theirs.carried, "2024-01-02")
