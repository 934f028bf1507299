"""What the page shows and saves agrees with the input file."""

import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from playwright.sync_api import expect

from tests.support import ngca, write
from tests.system.page import drag, find, opened, report, saved, shown, table_of

pytestmark = pytest.mark.system
PCA = "-d 2 --method pca"


def cloud(n, seed=0):
    return np.random.default_rng(seed).uniform(size=(n, 3)) * [3, 2, 1]


def legend(page):
    return page.locator("#legend button").all_inner_texts()


def saved_texts(page):
    return [*ElementTree.parse(saved(page, "#svg")).getroot().itertext()]


def test_years_have_whole_ranges_and_few_values_have_an_entry_each(browser):
    years, few = np.resize(np.arange(2001, 2015), 280), np.resize([2007, 2008, 2009], 280)
    with report(
        browser, f"{write(cloud(280), 'x.csv', year=years, few=few)} --label year {PCA}"
    ) as page:
        for name in legend(page):
            low, high = map(int, name.split(" to "))
            page.get_by_role("button", name=name).click()
            rows = pd.read_csv(saved(page, "#save"))["row"] - 1
            assert [*rows] == [*np.flatnonzero((low <= years) & (years <= high))]
        assert len(legend(page)) == 6
        page.select_option("#colour", label="few")
        assert legend(page) == ["2007", "2008", "2009"]


def test_new_rows_among_many_old_are_whole_on_top_and_saved_with_their_full_names(browser):
    names = [f"{'p' * 70}{word}{'s' * 70}.parquet" for word in ("old", "new")]
    notes = [f"{j} {'long ' * 80}" for j in range(40)]
    write(cloud(30_000), names[0], note="")
    write(cloud(40, 1), names[1], note=notes)
    with report(browser, f"{' '.join(names)} --file-column file --color file {PCA}") as page:
        assert [("new" in name, "old" in name) for name in legend(page)] == [
            (True, False),
            (False, True),
        ]
        colours = shown(page, "ours", "marker.color")
        assert colours[-40:] == [colours[-1]] * 40
        assert colours.count(colours[-1]) == 40
        page.locator("#legend button").first.click()
        assert shown(page, "ours", "selectedpoints") == [*range(len(colours) - 40, len(colours))]
        rows = pd.read_csv(saved(page, "#save"))
        assert ({*rows["in_file"]}, {*rows["file"]}) == ({names[1]}, {names[1]})
        assert [*rows["note"]] == notes


def test_a_row_is_found_by_what_the_page_calls_it(browser):
    texts = {f"t{j}": [f"{'abcdefghi'[j]}{row}x" for row in range(500)] for j in range(9)}
    for name, seed in (("a.csv", 0), ("b.csv", 1)):
        write(cloud(500, seed), name, kind=np.resize([1, 2, 3], 500), **texts)
    with report(browser, f"a.csv b.csv --label kind {PCA}") as page:
        for query, rows in [
            ("426", [426, 926]),
            ("row 426 of b.csv", [926]),
            ("i77x", [78, 578]),
            ("t8: i77x", [78, 578]),
            ("2", [2, 502]),
        ]:
            find(page, query)
            assert [*pd.read_csv(saved(page, "#save"))["row"]] == rows
        expect(page.locator("#otherwise")).to_contain_text("kind: 2")
        find(page, "kind: 2")
        expect(page.locator("#count")).to_have_text("334 rows selected")


def test_the_saved_picture_is_what_the_screen_shows(browser):
    x = cloud(960)
    x[:3, 0] = 90
    write(x, "x.csv", kind=[f"k{j}" for j in range(24)] * 40)
    with report(browser, f"x.csv --label kind {PCA}") as page:
        assert {"3 rows beyond the frame", "k0", "k23"} <= {*saved_texts(page)}
        page.get_by_role("button", name="k0", exact=True).click()
        path = saved(page, "#svg")
        root = ElementTree.parse(path).getroot()
        points = [e.get("style") for e in root.iter() if e.get("class") == "point"]
        assert sum("opacity: 0.12" in style for style in points) == 920
        assert not [
            e for e in root.iter() if e.get("class") == "scrollbar" and e.get("height") != "0"
        ]

        subprocess.run(["rsvg-convert", "-b", "white", "-o", "out.png", path], check=True)
        pixels = imread("out.png")[..., :3]
        for colour in page.evaluate("data.texts[0].colours"):
            assert np.any(np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.02)

        page.select_option("#drag", "zoom")
        for left, right in [(0.1, 0.9), (0.7, 0.9)]:
            drag(page, left, right)
            page.wait_for_timeout(300)
            low, high = page.evaluate("byId('ours').layout.xaxis.range")
            tips = page.evaluate("byId('ours').layout.annotations.map(arrow => arrow.x)")
            assert all(low < tip < high for tip in tips)
            assert ("v1" in saved_texts(page)) == bool(tips) == (low < 0 < high)


def test_outliers_are_drawn_by_their_scores_and_the_list_says_where_it_ends(browser):
    x = np.random.default_rng(0).normal(size=(900, 8))
    x[5, :5] = 30
    with report(browser, f"{write(x, 'x.csv')} --seek outliers -d 2 --false-alarms 0.01") as page:
        ngca("project x.csv -m b.npy --outlier-score -o s.csv")
        scores = pd.read_csv("s.csv")
        assert np.allclose(np.sort(shown(page, "ours", "y")), np.sort(scores["outlier_score"]))
        assert table_of(page, "oddest")[0][2] == scores["outlier_columns"][5].replace(";", ",")
        while page.is_visible("#more"):
            page.click("#more")
        expect(page.locator("#last")).to_contain_text("ends with the 400 most unusual")


def test_a_long_recording_is_shown_whole_with_its_removed_source_marked(browser):
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(30_000, 10))
    sources[28_000, 0] = 80
    ngca(
        "fit -d 10 --seek sources -o b.npy --projected z.npy",
        write(sources @ rng.normal(size=(10, 10)), "x.npy"),
    )
    z = np.load("z.npy")
    spiky = np.abs(z[28_000]).argmax()
    ngca(f"project x.npy -m b.npy --remove {spiky + 1} -o clean.npy --report r.html")
    with opened(browser) as page:
        lines = page.evaluate("byId('traces').data")
        assert len(lines) == 10
        assert [line["name"] for line in lines if "removed" in line["name"]] == [
            f"ngc{spiky + 1}, removed"
        ]
        peak = lines[spiky]["x"][np.abs(np.add(lines[spiky]["y"], spiky)).argmax()]
        assert peak == pytest.approx(28_001, abs=30)

        page.locator("#traces").scroll_into_view_if_needed()
        drag(page, 0.9, 0.95, "#traces")
        page.wait_for_timeout(300)
        line = page.evaluate("byId('traces').data[3]")
        assert np.corrcoef(line["y"], z[np.subtract(line["x"], 1), 3])[0, 1] > 0.9999
        for entry, count, is_wrong in [("1 3", 2, False), ("99", 2, True), ("", 10, False)]:
            page.fill("#sources", entry)
            page.press("#sources", "Enter")
            assert page.evaluate("byId('traces').data.length") == count
            assert page.is_visible("#wrong") == is_wrong


def test_row_numbers_take_no_part_and_no_number_breaks_in_a_narrow_window(browser):
    x = cloud(300) + [12, 1e4, 0] + 2 * (np.arange(300)[:, None] >= 200)
    write(x, "x.csv", rownames=range(1, 301), kind=["first"] * 200 + ["last"] * 100)
    with report(browser, "x.csv --label kind -d 2 --clusters 2") as page:
        page.set_viewport_size({"width": 375, "height": 800})
        page.get_by_role("button", name="last").click()
        means = {name: float(mean) for name, mean, *_ in table_of(page, "apart")}
        assert means == pytest.approx(
            dict(zip(["v1", "v2", "v3"], x[200:].mean(0), strict=True)), abs=0.01
        )
        n_lines = page.evaluate(
            """[...document.querySelectorAll('td')]
            .filter(td => /^[-+\\d.,%]+$/.test(td.textContent))
            .map(td => { const range = new Range(); range.selectNode(td.lastChild);
                         return range.getClientRects().length })"""
        )
        assert len(n_lines) > 20
        assert max(n_lines) == 1
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
