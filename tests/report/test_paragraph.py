"""The paragraph for "Methods" says what really ran."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_wine

from ngca_cli import NGCA, __version__
from ngca_cli.report.paragraph import WORKS
from tests.support import ROOT, ngca, simulated, summary, write

SIGNAL = simulated(samples=500, features=4)[0]


@pytest.mark.parametrize(
    ("x", "options", "estimator", "words", "work"),
    [
        (load_wine().data, "-d 2", "view", "keeps neighbouring rows together", "Damrich"),
        (SIGNAL, "", "subspace", "adaptive LSNGCA", "Sasaki"),
        (SIGNAL, "-d 4", "sources", "independent component analysis", "Ablin"),
        (SIGNAL, "--clusters auto", "subspace", "4 clusters as the peaks", "Chazal"),
        (SIGNAL, "--clusters 7", "subspace", "7 clusters by k-means", "Hennig"),
        (SIGNAL, "-d 2 --method lsngca", None, "(LSNGCA; Sasaki", "Sasaki"),
    ],
)
@pytest.mark.slow
def test_it_names_the_estimator_that_ran(x, options, estimator, words, work):
    ngca(f"fit {options} -o m.npy --diagnostics diag --report r.html", write(x, "x.csv"))
    record, page = summary(), html.unescape(Path("r.html").read_text())
    text, _, cited = record["methods"].partition("Works to cite:")
    assert (record["plan"] and record["plan"]["estimator"]) == estimator
    assert f"{len(x)} rows of {x.shape[1]} columns with ngca {__version__}" in text
    assert words in text
    assert work in cited
    assert record["methods"] in page
    assert NGCA.load("m.npy").methods_ == record["methods"]
    assert ("LSNGCA" in page) == (estimator in ("subspace", None))


def test_it_gives_the_preparation_and_the_rows_that_were_left_out():
    x = np.exp(SIGNAL / 9)
    x[:3, 0], x[9] = np.nan, 1e9
    write(x, "x.csv", site=[*"pq"] * 250, rownames=range(1, 501))
    fit = "fit x.csv -d 2 --method pca --transform log --center-by site -o m.npy --diagnostics diag"
    ngca(f"{fit} --missing drop --robust")
    for words in (
        "496 rows of 4 columns",
        "3 rows that had a missing",
        "1 row that lay far",
        "log(x)",
        "2 groups in 'site'",
    ):
        assert words in summary()["methods"]
    assert "imputed" not in summary()["methods"]
    ngca(f"{fit} --missing fill")
    assert "imputed 3 missing cells" in summary()["methods"]


def test_every_work_is_among_the_manuals_references():
    manual = (ROOT / "docs" / "methods.md").read_text()
    for work, title in WORKS.items():
        assert re.search(rf"- {work.split()[0]}\b.*\({work[-4:]}\)\. \*?{re.escape(title)}", manual)
