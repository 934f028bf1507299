"""Opening a report in headless Chromium, with no network, and what a user does there."""

from contextlib import contextmanager
from pathlib import Path

from tests.support import ngca


@contextmanager
def report(browser, arguments):
    ngca(f"fit {arguments} -o b.npy --projected z.npy --report r.html")
    with opened(browser) as page:
        yield page


@contextmanager
def opened(browser):
    page, faults, address = (
        browser.new_page(viewport={"width": 1100, "height": 900}, offline=True),
        [],
        Path("r.html").absolute().as_uri(),
    )
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on(
        "request",
        lambda request: (
            not request.url.startswith((address, "blob:", "about:")) and faults.append(request.url)
        ),
    )
    page.goto(address)
    yield page
    assert faults == []
    assert page.locator("img, b, #explorer a[href]").count() == 0
    page.close()


def shown(page, plot, field):
    return page.evaluate(f"document.getElementById('{plot}').data[0].{field}")


def drag(page, left, right, plot="#ours"):
    box = page.locator(f"{plot} .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + left * box["width"], box["y"] + 2)
    page.mouse.down()
    page.mouse.move(box["x"] + right * box["width"], box["y"] + box["height"] - 2, steps=5)
    page.mouse.up()


def saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path()


def find(page, text):
    page.fill("#find", str(text))
    page.press("#find", "Enter")


def table_of(page, body):
    return page.evaluate(f"[...byId('{body}').rows].map(r => [...r.cells].map(c => c.textContent))")
