"""Saving, printing, going back and resizing, in headless Firefox."""

import base64
import shutil
import socket
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from marionette_driver.marionette import Marionette
from matplotlib.image import imread
from sklearn.datasets import load_wine

from tests.support import ngca, wait_until

pytestmark = pytest.mark.system


@pytest.fixture
def firefox(in_empty_folder):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    assert program, "these tests need Firefox on the PATH"
    load_wine(as_frame=True).frame.to_csv("wine.csv", index=False)
    ngca("fit wine.csv --label target -d 3 -o b.npy --projected z.npy --report r.html")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    preferences = {
        "marionette.port": port,
        "browser.download.folderList": 2,
        "browser.download.dir": f'"{Path.cwd()}"',
        "browser.download.viewableInternally.enabledTypes": '""',
        "network.dns.disabled": "true",
    }
    Path("profile").mkdir()
    lines = (f'user_pref("{name}", {value});' for name, value in preferences.items())
    Path("profile/user.js").write_text("\n".join(lines))
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", "profile"]
    with subprocess.Popen(
        command, env={"HOME": str(Path.cwd()), "PATH": "/usr/bin:/bin"}
    ) as process:
        try:
            browser = Marionette("127.0.0.1", port)
            browser.start_session()
            browser.set_window_rect(width=1280, height=900)
            browser.navigate(Path("r.html").absolute().as_uri())
            yield browser
            browser.delete_session()
        finally:
            process.terminate()


def run(browser, script):
    return browser.execute_script(f"return {script}", sandbox=None)


def box(browser, selector):
    return browser.find_element("css selector", selector).rect


def test_the_page_works_in_firefox(firefox):
    firefox.find_element("css selector", "#y option:nth-child(3)").click()
    for kind in ("svg", "png"):
        firefox.find_element("id", kind).click()
        path = Path(f"picture.{kind}")
        wait_until(lambda path=path: path.exists() and path.stat().st_size, 30)
    texts = [*ElementTree.parse("picture.svg").getroot().itertext()]
    assert ("target" in texts, any(text.startswith("ngc3 (") for text in texts)) == (True, True)
    assert imread("picture.png").std() > 0.02

    firefox.navigate("about:blank")
    firefox.go_back()

    def matches_the_menu():
        shown = run(firefox, "document.getElementById('ours').data[0].y")
        chosen = int(run(firefox, "document.getElementById('y').value"))
        return np.allclose(np.sort(shown), np.sort(np.load("z.npy")[:, chosen]), atol=1e-5)

    wait_until(matches_the_menu, 10)
    printed = base64.b64decode(firefox._send_message("WebDriver:Print", {}, key="value"))
    assert (printed[:4], b"/Page" in printed or len(printed) > 20_000) == (b"%PDF", True)

    firefox.set_window_rect(width=640, height=900)
    wait_until(lambda: box(firefox, "#pca .main-svg")["y"] > box(firefox, "#ours")["y"] + 400, 10)
    wait_until(lambda: box(firefox, "#pca .main-svg")["width"] > 500, 10)
    plot = box(firefox, "#pca .main-svg")
    assert plot["y"] + plot["height"] <= box(firefox, "#legend")["y"] + 1
