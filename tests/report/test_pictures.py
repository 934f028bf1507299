"""--plot, the report of new rows, and the ids that ride along."""

from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from numpy.testing import assert_allclose
from scipy.signal import welch
from sklearn.datasets import load_wine

from ngca_cli import NGCA
from ngca_cli.errors import NgcaError
from ngca_cli.report.canvas import view_limits
from ngca_cli.report.colouring import Colouring
from ngca_cli.report.kept import Kept
from ngca_cli.report.recording import spectra
from tests.support import DATA, ngca, shell

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WINE = load_wine(as_frame=True).frame.rename(columns={"flavanoids": "$x$", "target": "<b>"})
WINE["<b>"] = np.take(["$a$", "_b", "<i>c"], WINE["<b>"])
X = WINE.drop(columns="<b>").to_numpy()
FIT = "fit wine.csv -o m.npy"


@pytest.fixture(autouse=True)
def wine(in_empty_folder):
    WINE.to_csv("wine.csv", index=False)


def texts(path):
    return {text.strip() for text in ElementTree.parse(path).getroot().itertext()}


def test_the_figure_has_titles_a_legend_and_arrows_and_its_text_stays_text():
    ngca(f"{FIT} -d 3 --label <b> --plot p.svg --axes 1,3")
    shown = texts("p.svg")
    assert {"$x$", "<b>", "$a$", "_b", "<i>c"} <= shown
    assert sorted(text[:4] for text in shown if "variance" in text) == ["ngc1", "ngc3"]
    ngca("project wine.csv -m m.npy --plot again.svg --axes ngc1,3")
    assert Path("again.svg").read_bytes() == Path("p.svg").read_bytes()


def test_a_number_gets_a_colour_bar_and_one_component_a_histogram():
    ngca(f"{FIT} -d 2 --color proline --plot p.svg")
    assert {"proline", "1200"} <= texts("p.svg")
    assert not ngca("project wine.csv -m m.npy --plot p.png --axes 2").out
    assert imread("p.png").shape[:2] == (1080, 1470)
    ngca(f"{FIT} -d 1 --color <b> --plot p.svg --report r.pdf")
    assert {"density of rows", "$a$"} <= texts("p.svg")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--plot p.gif", ".png"),
        ("--color ash", "are for --plot"),
        ("--plot p.png --color ahs", "Did you mean 'ash'"),
        ("--plot p.png --axes 1,1", "one or two"),
        ("--plot p.png --axes 1,2,3", "one or two"),
        ("--plot p.png --axes 1,9", "more than the model's 2"),
    ],
)
def test_bad_requests_write_nothing(options, words):
    assert words in ngca(f"{FIT} {options}", status=2).err
    assert [path.name for path in Path().iterdir()] == ["wine.csv"]


@pytest.mark.parametrize("options", ["", "--transform log --center-by <b>", "--missing fill"])
def test_new_rows_get_a_page_with_no_refit(options):
    ngca(f"{FIT} -d 2 {options}")
    WINE[:40].to_csv("tonight.csv", index=False)
    ngca("project wine.csv tonight.csv -m m.npy --file-column file --color file --report r.html")
    page = Path("r.html").read_text()
    assert '"legend":["tonight.csv","wine.csv"]' in page
    assert ('"nRows":218' in page, '"colour":"file"' in page) == (True, True)


@pytest.mark.parametrize("path", sorted(DATA.rglob("*.ngca.json"))[:3], ids=lambda path: path.name)
def test_models_of_earlier_releases_can_be_drawn(path):
    model = NGCA.load(path)
    x = pd.DataFrame(
        np.random.default_rng(0).random((50, len(model.columns_))) + 1, columns=model.columns_
    )
    model.report(x.assign(**{model.center_by or "site": "a"}), "r.html")
    assert '"nRows":50' in Path("r.html").read_text()


def test_python_draws_the_projection_with_the_columns_correlations():
    model, axes = NGCA(2).fit(WINE), Figure().add_subplot()
    assert model.plot(WINE, "<b>", axes) is axes
    points, z = axes.collections[-1].get_offsets(), model.transform(WINE)
    assert_allclose(np.sort(points, axis=0), np.sort(z, axis=0), atol=1e-12)
    colours = axes.collections[-1].get_facecolors()[np.argsort(points[:, 0])]
    assert len({*zip(map(tuple, colours), WINE["<b>"][np.argsort(z[:, 0])], strict=True)}) == 3
    assert axes.get_legend().get_title().get_text() == "<b>"
    label, arrow = axes.texts[:2]
    slope = np.divide(*(np.subtract(arrow.xy, arrow.xyann)))
    assert slope == pytest.approx(np.divide(*np.corrcoef(WINE[label.get_text()], z.T)[0, 1:]))


def test_python_takes_labels_for_an_array_and_makes_its_own_axes():
    matplotlib.use("agg")
    model = NGCA(2).fit(X)
    axes = model.plot(X, WINE["<b>"])
    assert [text.get_text() for text in axes.get_legend().texts] == ["$a$", "<i>c", "_b"]
    assert not axes.get_legend().texts[0].get_parse_math()
    matplotlib.pyplot.close(axes.figure)
    with pytest.raises(NgcaError, match="178 rows"):
        model.plot(X, [1, 2])


def test_kept_columns_are_no_features_and_come_back_in_every_projection():
    WINE.assign(id=np.arange(178) * 7 % 178 + 10**15).to_csv("wine.csv", index=False)
    ngca(f"{FIT} -d 2 --keep id --projected z.csv")
    assert len(np.load("m.npy")) == 13
    assert pd.read_csv("z.csv")["id"].equals(pd.read_csv("wine.csv")["id"])
    assert ngca("project wine.csv -m m.npy").out == Path("z.csv").read_text()


META = pd.DataFrame(
    {"text": [f'a, "b" {j}' for j in range(178)], "n": range(178), "kind": WINE["<b>"]}
)


@pytest.mark.slow
@pytest.mark.parametrize("meta", ["meta.csv", "meta.parquet", "meta.xlsx"])
@pytest.mark.parametrize(
    "files", ["x.npy", "a.csv b.npy", "a.csv b.npy --memory 1KB --missing drop"]
)
def test_metadata_rides_along_row_for_row(meta, files):
    META.to_csv("meta.csv", index=False), META.to_parquet("meta.parquet")
    META.to_excel("meta.xlsx", index=False)
    np.save("x.npy", X), np.savetxt("a.csv", X[:50], delimiter=","), np.save("b.npy", X[50:])
    ngca(f"fit {files} -d 2 --metadata {meta} --label kind -o m.npy --projected z.csv --plot p.svg")
    z = pd.read_csv("z.csv")
    assert z[["text", "n", "kind"]].equals(META.astype(z.dtypes[META.columns]))
    assert_allclose(z[["ngc1", "ngc2"]], NGCA(2).fit_transform(X), atol=1e-4)
    assert "kind" in texts("p.svg")
    assert ngca(f"project x.npy -m m.npy --metadata {meta}").out.startswith("kind,text,n,ngc1")


def test_metadata_of_words_alone_keeps_every_row_and_can_centre():
    np.save("x.npy", X)
    pd.DataFrame({"text": ["the total is", "# one more", "Total"] * 59 + ["Total"]}).to_csv(
        "t.csv", index=False
    )
    assert "Each of the 3 groups" in ngca("fit x.npy -d 2 --metadata t.csv --center-by text").err


@pytest.mark.parametrize("rows", [177, 179])
@pytest.mark.parametrize("data", ["x.npy", "wine.csv"])
def test_metadata_of_another_length_is_an_error(rows, data):
    np.save("x.npy", X)
    META.reindex(range(rows)).fillna("z").to_csv("meta.csv", index=False)
    ngca(f"fit {data} -d 2 -o m.npy")
    for command in ("fit", "project -m m.npy"):
        err = ngca(f"{command} {data} --metadata meta.csv -o z.csv", status=1).err
        assert (f"has {rows} rows, and the data has 178" in err, Path("z.csv").exists()) == (
            True,
            False,
        )


def test_a_pipe_can_be_drawn():
    assert shell("cat wine.csv | ngca fit - -d 2 -o m.npy --plot p.pdf").returncode == 0
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")


def test_the_rows_kept_are_the_best_by_each_ranking_however_they_come():
    ranks, kept = np.random.default_rng(0).normal(size=(50_000, 2)), Kept([30, 4], 1)
    groups = (np.arange(50_000)[:, None] % 1000 == 7).astype(int)
    for part in np.array_split(np.arange(50_000), 370):
        chosen = part[kept.candidates(ranks[part], groups[part])]
        kept.add(ranks[chosen], groups[chosen], numbers=chosen)
    fields, best = kept.rows()
    small, large = np.flatnonzero(groups), np.flatnonzero(groups == 0)
    of_large = large[np.argsort(ranks[large, 0])[:200]]
    assert {*fields["numbers"]} == {*small, *of_large, *np.argsort(ranks[:, 1])[:4]}
    for k, count in enumerate([30, 4]):
        assert fields["numbers"][best[k]].tolist() == np.argsort(ranks[:, k])[:count].tolist()


def test_a_bulk_that_differs_only_by_rounding_gives_no_frame():
    values = np.r_[0.3 + 1e-16 * np.arange(500), 20]
    assert view_limits(values) == pytest.approx((-0.49, 20.79), abs=0.01)


def test_up_to_24_classes_each_have_a_look_of_their_own():
    colouring = Colouring.of([f"k{j}" for j in range(24)])
    assert len({*zip(map(tuple, colouring.colours), colouring.shapes[:24], strict=False)}) == 24


def test_spectra_are_welchs():
    z = np.random.default_rng(0).normal(size=(2, 2048)).cumsum(axis=1)
    ours, theirs = spectra(z)[1], welch(z, window=np.hanning(256))[1]
    assert np.ptp(np.log(ours / theirs)[:, 1:-1]) < 1e-9


def test_the_figure_counts_the_rows_beyond_its_frame():
    x = np.random.default_rng(0).uniform(size=(300, 2))
    model = NGCA(2, "pca").fit(x)
    assert not model.plot(x, ax=Figure().subplots()).get_title("right")
    x[:3] = 50
    assert "3 rows beyond" in model.plot(x, ax=Figure().subplots()).get_title("right")
