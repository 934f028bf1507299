"""The report, driven in headless Chromium."""

from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from tests.support import ngca
from tests.system.page import drag, find, report, saved, shown, table_of

pytestmark = pytest.mark.system
HOSTILE = "</script><img src=x>"


@pytest.fixture
def group():
    """Which rows are in the second of two groups. One column alone parts them."""
    rng = np.random.default_rng(0)
    group = rng.random(400) < 0.3
    columns = {HOSTILE: 20 * group + rng.normal(size=400), "b": rng.exponential(size=400)}
    frame = pd.DataFrame(columns | {"c": rng.random(400), "d": rng.normal(size=400)})
    frame["<b>kind"] = np.where(group, HOSTILE, '<a href="x">y</a>')
    frame.to_csv("data.csv", index=False)
    return group


def test_axes_colours_and_zoom(browser, group):
    with report(browser, "data.csv --label <b>kind -d 3") as page:
        assert len(set(shown(page, "ours", "marker.color"))) == 2
        expect(page.locator("#legend")).to_contain_text(HOSTILE)
        page.select_option("#y", label="ngc3")
        expect(page.locator("#ours .ytitle")).to_contain_text("ngc3 (")
        assert np.allclose(
            np.sort(shown(page, "ours", "y")), np.sort(np.load("z.npy")[:, 2]), atol=1e-5
        )
        page.select_option("#colour", label="c")
        assert np.allclose(
            np.sort(shown(page, "pca", "marker.color")),
            np.sort(pd.read_csv("data.csv").c),
            atol=1e-3,
        )
        page.select_option("#drag", "zoom")
        width = "(([low, high]) => high - low)(document.getElementById('ours').layout.xaxis.range)"
        before = page.evaluate(width)
        drag(page, 0.1, 0.4)
        page.wait_for_timeout(300)
        assert page.evaluate(width) < before / 2


def test_hovering_tells_the_row_and_its_label_as_text(browser, group):
    with report(browser, "data.csv --label <b>kind -d 2") as page:
        point = page.locator("#ours .point").nth(int(np.argmax(shown(page, "ours", "y"))))
        point.hover(force=True)
        row = np.load("z.npy")[:, 1].argmax()
        label = pd.read_csv("data.csv")["<b>kind"][row]
        expect(page.locator("#ours .hovertext")).to_have_text(f"row {row + 1}<b>kind: {label}")


def test_a_selection_is_linked_explained_and_saved(browser, group):
    with report(browser, "data.csv --label <b>kind -d 2") as page:
        page.select_option("#drag", "select")
        drag(page, 0.5, 0.995)
        expect(page.locator("#count")).to_have_text(f"{group.sum()} rows selected")
        assert len(shown(page, "pca", "selectedpoints")) == group.sum()
        expect(page.locator("#apart td").first).to_have_text(HOSTILE)
        with page.expect_download() as download:
            page.click("#save")
        assert (
            pd.read_csv(download.value.path()).row.tolist() == (np.flatnonzero(group) + 1).tolist()
        )
        page.click("#clear")
        expect(page.locator("#selection")).to_be_hidden()


def test_one_component_of_a_wide_table(browser):
    np.save("wide.npy", np.random.default_rng(0).exponential(size=(40, 300)))
    with report(browser, "wide.npy -d 1") as page:
        expect(page.locator("#ours .point")).to_have_count(40)
        x, z = np.load("wide.npy"), np.load("z.npy")
        strongest = np.abs(np.corrcoef(z.T, x.T)[0, 1:]).argmax()
        expect(
            page.locator("section > .figure").get_by_text(f"x{strongest + 1}", exact=True)
        ).to_be_visible()


def test_far_rows_stand_on_the_edge_until_they_are_let_go(browser):
    x = np.random.default_rng(0).normal(size=(300, 3))
    x[:2, 0] = 300
    np.save("far.npy", x)
    with report(browser, "far.npy -d 2 --method pca") as page:
        assert shown(page, "ours", "marker.symbol").count("diamond-open") == 2
        assert np.ptp(shown(page, "ours", "x")) < 15
        page.uncheck("#frame")
        assert np.ptp(shown(page, "ours", "x")) > 300


def test_the_chosen_picture_is_saved_with_its_axes_and_key(browser, group):
    with report(browser, "data.csv --label <b>kind -d 3") as page:
        page.select_option("#y", label="ngc3")
        texts = [*ElementTree.parse(saved(page, "#svg")).getroot().itertext()]
        assert {"<b>kind", HOSTILE, '<a href="x">y</a>'} <= {*texts}
        assert [text[:4] for text in texts if "variance" in text] == ["ngc1", "ngc3"]
        page.select_option("#colour", label="c")
        assert "c" in ElementTree.parse(saved(page, "#svg")).getroot().itertext()
        with open(saved(page, "#png"), "rb") as file:
            assert imread(file).shape[:2] == (1560, 2160)


def test_printing_keeps_the_whole_plots_and_the_legends_colours(browser, group):
    with report(browser, "data.csv --label <b>kind -d 2") as page:
        page.emulate_media(media="print")
        page.evaluate("document.body.style.maxWidth = '600px'")
        for plot in ("#ours", "#pca"):
            frame, inner = (
                page.locator(plot + selector).bounding_box() for selector in ("", " .xtitle")
            )
            cloud = page.locator(f"{plot} .scatterlayer").bounding_box()
            assert cloud["x"] + cloud["width"] <= frame["x"] + frame["width"] < 900
            assert inner["y"] + inner["height"] <= frame["y"] + frame["height"] + 1
        expect(page.locator("#legend i").first).to_have_css("print-color-adjust", "exact")


def test_odd_rows_are_ranked_blamed_and_linked_beside_a_bulk_with_no_spread(browser):
    x = np.c_[np.full(600, 0.3), np.random.default_rng(0).normal(size=(600, 3))]
    x[[40, 7, 300], 0] = [90, 60, 50]
    pd.DataFrame(x, columns=[*"abcd"]).to_csv("x.csv", index=False)
    with report(browser, "x.csv --seek outliers -d 2 --false-alarms 0.01") as page:
        assert shown(page, "ours", "marker.symbol").count("circle") > 580
        page.select_option("#x", label="ngc1")
        page.select_option("#y", label="ngc2")
        assert np.ptp(shown(page, "ours", "x")) == pytest.approx(np.ptp(np.load("z.npy")[:, 0]))
        assert page.locator("section").first.get_attribute("id") == "odd"
        ngca("project x.csv -m b.npy --outlier-score -o scores.csv")
        scores = pd.read_csv("scores.csv").sort_values("outlier_score", ascending=False)
        lines = table_of(page, "oddest")
        assert [line[0] for line in lines] == [f"row {row + 1}" for row in scores.index[:10]]
        assert [line[2] for line in lines[:2]] == ["a"] * 2
        assert shown(page, "ours", "marker.symbol").count("x") == scores["outlier"].sum()
        page.click("#oddest tr")
        expect(page.locator("#members")).to_have_text("row 41")


@pytest.mark.parametrize("options", ["", "--transform log --center-by site"])
def test_one_row_shows_the_files_values(browser, options):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"rownames": np.arange(1, 301), "year": rng.integers(2007, 2010, 300)})
    frame = frame.assign(bill=rng.normal(44, 5, 300).round(1), mass=rng.gamma(9, 400, 300))
    frame.assign(site=[*"pq"] * 150).to_csv("x.csv", index=False)
    with report(browser, f"x.csv -d 2 {options}") as page:
        find(page, 15)
        lines = {
            name: (float(mean), float(gap)) for name, mean, _, gap, _ in table_of(page, "apart")
        }
        others = frame.drop(14)
        for name, (mean, gap) in lines.items():
            assert mean == frame[name][14]
            assert gap == pytest.approx(
                (mean - others[name].mean()) / others[name].std(), abs=0.051
            )
        assert {*lines} == {"year", "bill", "mass"}
        assert ("before the model prepared" in page.inner_text("#compared")) == bool(options)


def test_the_plot_matches_the_menus_after_going_back(browser, group):
    with report(browser, "data.csv -d 3") as page:
        page.select_option("#y", label="ngc3")
        page.goto("about:blank")
        page.go_back()
        page.wait_for_timeout(300)
        component = int(page.input_value("#y"))
        expected = np.sort(np.load("z.npy")[:, component])
        assert np.allclose(np.sort(shown(page, "ours", "y")), expected, atol=1e-5)


@pytest.mark.parametrize("width", [640, 390])
def test_a_narrowed_window_stacks_the_plots_and_keeps_text_legible(browser, group, width):
    with report(browser, "data.csv --label <b>kind -d 2") as page:
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_timeout(500)
        names = ("#ours .main-svg", "#pca .main-svg", "#legend")
        boxes = [page.locator(name).first.bounding_box() for name in names]
        assert all(a["y"] + a["height"] <= b["y"] + 1 for a, b in pairwise(boxes))
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("section > .figure text").first.bounding_box()["height"] > 8


def test_a_group_of_a_long_table_is_saved_with_its_ids_and_a_warning(browser):
    rng = np.random.default_rng(0)
    kind = rng.integers(2, size=30_000)
    frame = pd.DataFrame(rng.normal(size=(30_000, 3)) + 6 * kind[:, None]).add_prefix("v")
    frame = frame.assign(id=rng.permutation(30_000) + 10**12, kind=np.take(["=a", "b"], kind))
    frame.to_csv("x.csv", index=False)
    with report(browser, "x.csv --label kind --keep id -d 2 --method pca") as page:
        page.get_by_role("button", name="b", exact=True).click()
        expect(page.locator("#partial")).to_contain_text("of the 30,000 rows")
        rows = pd.read_csv(saved(page, "#save"))
        assert len(rows) > 3000
        assert (rows["kind"] == "b").all()
        assert rows["id"].tolist() == frame["id"][rows["row"] - 1].tolist()


def test_hovering_tells_the_row_within_its_file(browser, group):
    frame = pd.read_csv("data.csv")
    frame[:250].to_csv("a.csv", index=False), frame[250:].to_csv("b.csv", index=False)
    with report(browser, "a.csv b.csv -d 2") as page:
        place = page.evaluate("data.numbers.indexOf(260)")
        assert shown(page, "ours", "text")[place].startswith("row 10 of b.csv")
        assert shown(page, "ours", "x")[place] == pytest.approx(np.load("z.npy")[259, 0], abs=1e-5)


def test_sources_come_first_and_share_a_time_axis_whose_zoom_is_kept(browser):
    rng = np.random.default_rng(0)
    np.save("x.npy", rng.laplace(size=(2000, 4)) @ rng.normal(size=(4, 4)))
    with report(browser, "x.npy -d 4") as page:
        expect(page.locator("section").first).to_contain_text("spectrum")
        page.locator("#traces").scroll_into_view_if_needed()
        drag(page, 0.2, 0.3, "#traces")
        page.wait_for_timeout(300)
        zoom = page.evaluate("byId('traces').layout.xaxis.range")
        page.fill("#sources", "1,3")
        page.press("#sources", "Enter")
        assert page.evaluate("byId('traces')._fullLayout.xaxis.range") == zoom
        assert zoom == pytest.approx([400, 600], abs=30)
        lines = page.evaluate("byId('traces').data.map(line => line.y)")
        assert np.diag(np.corrcoef(lines, np.load("z.npy").T[[0, 2]]), 2) == pytest.approx([1, 1])


def test_dropped_rows_are_warned_of(browser, group):
    frame = pd.read_csv("data.csv")
    frame.loc[:2, "b"] = None
    frame.to_csv("data.csv", index=False)
    with report(browser, "data.csv -d 2 --missing drop") as page:
        expect(page.locator("#warnings")).to_contain_text("3 rows have missing values")
        expect(page.locator("#notes")).not_to_contain_text("no warnings")


def test_clicks_select_and_shift_adds(browser, group):
    with report(browser, "data.csv --label <b>kind -d 2") as page:
        page.locator("#ours .point").nth(int(np.argmax(shown(page, "ours", "y")))).click(force=True)
        expect(page.locator("#members")).to_contain_text(
            f"row {np.load('z.npy')[:, 1].argmax() + 1} "
        )
        page.get_by_role("button", name="href").click()
        expect(page.locator("#count")).to_have_text(f"{np.sum(~group)} rows selected")
        page.select_option("#drag", "select")
        page.keyboard.down("Shift")
        drag(page, 0.5, 0.995)
        expect(page.locator("#count")).to_have_text("400 rows selected")


def test_an_embeddings_axes_are_told_by_the_texts_at_their_ends(browser):
    np.save("x.npy", np.random.default_rng(0).exponential(size=(200, 12)))
    pd.DataFrame({"text": [f"<b>line, {j}" for j in range(200)]}).to_csv("t.csv", index=False)
    with report(browser, "x.npy -d 2 --metadata t.csv") as page:
        z, lines = np.load("z.npy"), table_of(page, "ends")
        assert [lines[j][3] for j in (0, 9)] == [
            f"text: <b>line, {j}" for j in (z[:, 0].argmin(), z[:, 1].argmax())
        ]
