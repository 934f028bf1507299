import json
from base64 import b64decode
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from ngca_cli.formats.readers.table import Table
from ngca_cli.report.colouring import Colouring
from ngca_cli.report.scatter import draw_cloud
from tests.support import ngca, simulated, summary

NAMES = ["<script>x</script>", r"$\frac{$", "温度 & [red]", "_hidden"]
FIT = "fit data.csv --label kind -o b.npy"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(autouse=True)
def data(in_empty_folder):
    x, truth = simulated(samples=300, features=4)
    kinds = np.where(x @ truth[:, 0] > 0, "<b>up</b>", "_down")
    pd.DataFrame(x, columns=NAMES).assign(kind=kinds).to_csv("data.csv", index=False)


def test_the_page_is_complete_and_self_contained_and_names_stay_text():
    ngca(f"{FIT} -d 3 --report report.html")
    page = Page("report.html")
    assert page.tags.count("svg") == 6
    assert not {"b", "link"} & set(page.tags)
    assert page.tags.count("script") == 3  # the data, Plotly and ours
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert {*NAMES, "<b>up</b>", "_down", "PCA of the same rows", "dim = 3"} <= set(page.texts)
    assert f"ngca {FIT} -d 3 --report report.html" in page.texts
    assert any(text.startswith("ngc3 looks Gaussian") for text in page.texts)


@pytest.mark.slow
def test_the_figure_in_each_format():
    ngca(f"{FIT} -d 1 --method pca --report r.png")
    assert imread("r.png").std() > 0.05
    ngca(f"{FIT} -d 2 --method lsngca --report r.svg")
    assert set(NAMES) <= set(ElementTree.parse("r.svg").getroot().itertext())
    ngca(f"{FIT} -d 2 --method lpp --report r.pdf")
    assert Path("r.pdf").read_bytes().startswith(b"%PDF")


def test_many_rows_are_drawn_as_a_density():
    x, y = np.random.default_rng(0).normal(size=(2, 200_000))
    axes = Figure().add_subplot()
    draw_cloud(axes, x, y, Colouring.plain(len(x)))
    opacity = axes.images[0].get_array()[..., 3]
    assert opacity[115:125, 115:125].min() > 0.7 > opacity[:60].max()


def test_many_labels_share_colours():
    assert Colouring.of([f"k{i % 30}" for i in range(90)]).names[-1] == "22 others"
    assert Colouring.of([str(i) for i in range(61)]).names[0] == "0 to 10"


def test_the_report_and_the_projection_share_one_reading(monkeypatch):
    stages = []
    monkeypatch.setattr(Table, "start_stage", lambda _, stage, runtime: stages.append(stage))
    ngca(f"{FIT} -d 2 --projected z.npy --report r.html")
    assert stages == ["Reading", "Projecting"]
    assert '"cells":["' in Path("r.html").read_text()


@pytest.mark.slow
def test_the_page_of_a_large_table_is_small_and_keeps_the_outliers():
    x = np.random.default_rng(0).normal(size=(300_000, 4))
    x[123_456] = 40
    np.save("big.npy", x)
    ngca("fit big.npy --method pca -d 2 --robust -o b.npy --report r.html")
    assert Path("r.html").stat().st_size < 10e6
    data = next(json.loads(text) for text in Page("r.html").texts if text.startswith('{"method"'))
    assert 123_457 in data["numbers"]
    assert len(data["numbers"]) < 10_000


def test_far_rows_are_marked_on_the_edge_of_the_bulk():
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    x[:3] = 500
    axes = Figure().add_subplot()
    draw_cloud(axes, x, y, Colouring.plain(len(x)))
    assert axes.get_xlim()[1] < 10
    assert axes.collections[0].get_offsets().tolist() == [[axes.get_xlim()[1], v] for v in y[:3]]


def test_pca_is_standardised_where_the_scales_differ():
    x = load_wine().data
    np.save("wine.npy", x)
    ngca("fit wine.npy -d 2 -o b.npy --report r.html")
    data = next(json.loads(text) for text in Page("r.html").texts if text.startswith('{"method"'))
    assert data["pcaTitle"] == "PCA of the standardised columns"
    ours = np.frombuffer(b64decode(data["pca"][0]["floats"]), "<f4")
    theirs = PCA(1).fit_transform(scale(x))[np.array(data["numbers"]) - 1, 0]
    assert np.allclose(np.abs(ours), np.abs(theirs), atol=1e-5)


def test_a_subspace_that_was_turned_has_a_curve_for_each_model():
    rng = np.random.default_rng(0)
    corners = np.array([[0, 0], [8, 0], [4, 7]])[rng.integers(3, size=600)]
    groups = np.c_[corners, 8 * rng.integers(2, size=600)]
    np.save("x.npy", rng.normal(size=(600, 7)) + np.pad(groups, [(0, 0), (0, 4)]))
    ngca("fit x.npy -d 3 -o b.npy --report r.svg --diagnostics diag")
    assert summary()["plan"]["turned"]
    models = pd.read_csv("diag/cv_curves.csv")["selected"].sum()
    assert Path("r.svg").read_text().count("held-out loss") == models > 1
