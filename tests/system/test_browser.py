"""The report, driven in headless Chromium."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import ngca

pytestmark = pytest.mark.system
HOSTILE = "</script><img src=x>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "these tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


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


@contextmanager
def report(browser, arguments):
    ngca(f"fit {arguments} -o b.npy --projected z.npy --report r.html")
    page, faults, address = (
        browser.new_page(viewport={"width": 1100, "height": 900}),
        [],
        Path("r.html").absolute().as_uri(),
    )
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url != address and faults.append(request.url))
    page.goto(address)
    yield page
    assert faults == []
    assert page.locator("img, b, #explorer a[href]").count() == 0
    page.close()


def shown(page, plot, field):
    return page.evaluate(f"document.getElementById('{plot}').data[0].{field}")


def drag(page, left, right):
    box = page.locator("#ours .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + left * box["width"], box["y"] + 2)
    page.mouse.down()
    page.mouse.move(box["x"] + right * box["width"], box["y"] + box["height"] - 2, steps=5)
    page.mouse.up()


def test_axes_colours_and_zoom(browser, group):
    with report(browser, "data.csv --label <b>kind -d 3") as page:
        assert len(set(shown(page, "ours", "marker.color"))) == 2
        expect(page.locator("#legend")).to_contain_text(HOSTILE)
        page.select_option("#y", label="ngc3")
        expect(page.locator("#ours .ytitle")).to_have_text("ngc3")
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
        expect(page.get_by_text("loadings of all 300 columns")).to_be_visible()


def test_far_rows_stand_on_the_edge_until_they_are_let_go(browser):
    x = np.random.default_rng(0).normal(size=(300, 3))
    x[:2, 0] = 300
    np.save("far.npy", x)
    with report(browser, "far.npy -d 2 --method pca") as page:
        assert shown(page, "ours", "marker.symbol").count("diamond-open") == 2
        assert np.ptp(shown(page, "ours", "x")) < 15
        page.uncheck("#frame")
        assert np.ptp(shown(page, "ours", "x")) > 300
