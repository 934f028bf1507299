"""Segments of tables with categories, and how they are described and shown."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression

from ngca_cli import NGCA
from ngca_cli.base.category import Category
from ngca_cli.clusters.traits import in_words, traits_of
from ngca_cli.errors import Code
from ngca_cli.preparation.coded import Coded
from tests.clusters.test_clusters import customers
from tests.support import DATA, ngca, summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STATUS = [Coded(Category("status", ["married", "single", "widowed"]), np.arange(3))]


def borrowers(n=1200):
    """One smooth trait drives three numbers, and sways four categories a little."""
    rng = np.random.default_rng(0)
    trait = rng.gamma(4, size=n) / 2
    table = pd.DataFrame({name: trait + rng.normal(0, 0.7, n) for name in ["age", "pay", "debt"]})
    for name in ["home", "job", "status", "plan"]:
        table[name] = pd.qcut(trait + rng.normal(0, 2.5, n), 3, list("abc")).astype(str)
    return table


def described(differences, means, coded, names):
    traits = traits_of(np.array(differences), np.array(means), coded, 3)
    pairs = zip(traits, np.array(means), strict=True)
    return [[in_words(trait, own, names, coded, 40) for trait in some] for some, own in pairs]


@pytest.mark.slow
@pytest.mark.gives(Code.UNRELATED_CATEGORY)
def test_an_irrelevant_category_changes_nothing():
    table, truth = customers()
    district = np.random.default_rng(1).choice([f"d{j}" for j in range(40)], len(table))
    plain = NGCA(2, clusters=3).fit(table)
    more = NGCA(2, clusters=3, categories="all").fit(wider := table.assign(district=district))
    assert_array_equal(more.labels_, truth)
    assert_allclose(more.transform(wider), plain.transform(table), atol=1e-6)
    assert any("ignored 'district'" in note and "dense=True" in note for note in more.notes_)
    kept = NGCA(2, categories="all", dense=True).fit(wider)
    assert kept.components_[:, 5:].any()
    assert not any("ignored" in note or "no effect" in note for note in kept.notes_)


def test_categories_that_all_go_with_nothing_are_kept():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({name: rng.choice(list("abc"), 200) for name in "pq"})
    assert NGCA(2, categories="all").fit(table).components_.any(axis=1).all()


@pytest.mark.slow
def test_the_picture_of_a_mixed_table_shows_its_numbers_and_is_no_lattice():
    z = NGCA(2, categories="all").fit_transform(table := borrowers())
    levels = pd.get_dummies(table.select_dtypes(exclude="number").agg("".join, axis=1))
    numbers = table.select_dtypes("number")
    # In a lattice, a row's combination of levels gives its place all but exactly.
    assert LinearRegression().fit(levels, z).score(levels, z) < 0.9
    assert LinearRegression().fit(z, numbers).score(z, numbers) > 0.6


@pytest.mark.slow
def test_a_table_with_no_valleys_gets_segments_of_useful_sizes():
    borrowers().to_csv("x.csv", index=False)
    said = ngca("fit x.csv --categories all --clusters 4 -o m.npy --diagnostics diag").err
    assert min(summary()["cluster_sizes"]) > 1200 / 20
    assert "come from k-means" in said


@pytest.mark.slow
@pytest.mark.gives(Code.SKEWED_COLUMNS)
def test_skewed_amounts_get_the_offer_of_a_transform():
    table = customers()[0].drop(columns=["a", "b", "c"])
    table["spend"] += 20_000 * (table["age"] > 55)  # a far cluster is no skew
    table["assets"] = np.random.default_rng(0).lognormal(8, 1.2, len(table))
    table.to_csv("x.csv", index=False)
    assert "In 'assets', a few large" in ngca("fit x.csv --clusters 3 -o m.npy").err
    assert "large values" not in ngca("fit x.csv --clusters 3 -o m.npy --transform asinh").err


def test_an_absent_level_reads_as_not():
    means = [[0.96, 0.02, 0.02], [0.04, 0.48, 0.48]]
    words = described([[1, -0.5, -0.5], [-1, 0.5, 0.5]], means, STATUS, STATUS[0].category.features)
    assert words == [["status=married (96%)"], ["status not married (96%)"]]


def test_a_column_that_a_cluster_has_no_cells_in_is_no_trait():
    words = described([[2, 0.5], [-1, -0.5]], [[np.nan, 3], [7, 1]], [], ["a", "b"])
    assert words[0] == ["high b (3)"]


def test_like_clusters_are_told_apart():
    differences = [[2, 0.6], [2, -0.6], [-1, 0]]
    words = described(differences, differences, [], ["a", "b"])
    assert words[:2] == [["high a (2)", "higher b (0.6)"], ["high a (2)", "lower b (-0.6)"]]


@given(seed=st.integers(0, 10_000), count=st.integers(2, 12), width=st.integers(1, 6))
def test_no_two_clusters_read_alike(seed, count, width):
    means = np.random.default_rng(seed).normal(size=(count, width))
    words = described(means, means, [], [f"v{j}" for j in range(width)])
    assert len({frozenset(some) for some in words}) == count


@pytest.fixture(scope="module")
def fitted():
    return NGCA(2, clusters=3).fit(customers()[0])


def first_table(path):
    section = Path(path).read_text().split("<section")[1]
    lines = re.findall(r"<tr>(.*?)</tr>", section)
    return [re.findall(r"<t[dh]>(?:<i .*?</i>)?(.*?)</t[dh]>", line) for line in lines]


@pytest.mark.slow
def test_a_report_of_new_rows_leads_with_the_clusters(fitted):
    fitted.save("m.npy")
    new, truth = customers(120, seed=1)
    new[truth != 1].to_csv("new.csv", index=False)
    ngca("project new.csv -m m.npy --report r.html")
    heads, *rows = first_table("r.html")
    assert heads == ["Cluster", "Rows", "Share", "Share at the fit", "Stability", "Set apart by"]
    assert [row[:4] for row in rows] == [
        ["1", "0", "0%", "50%"],
        ["2", "40", "67%", "33%"],
        ["3", "20", "33%", "17%"],
    ]
    assert rows[2][-1].startswith("high age (6")
    page = json.loads(Path("r.html").read_text().split('id="data">')[1].partition("</script>")[0])
    swatches = re.findall(r'<i style="background: (#\w+)"', Path("r.html").read_text())
    assert swatches == page["texts"][0]["colours"]


@pytest.mark.slow
def test_an_older_model_still_gets_its_table_of_clusters():
    stem = DATA / "version4" / "survey"
    ngca("project --report r.html", f"{stem}.csv", "-m", f"{stem}.ngca.json")
    sizes = pd.read_csv(f"{stem}.projected.csv")["cluster"].value_counts().sort_index()
    assert [int(row[1]) for row in first_table("r.html")[1:]] == sizes.tolist()


@pytest.mark.slow
def test_a_cluster_keeps_its_colour_where_another_is_absent(fitted):
    def colours(table):
        legend = fitted.plot(table, ax=Figure().add_subplot()).get_legend()
        pairs = zip(legend.texts, legend.legend_handles, strict=True)
        return {text.get_text(): to_hex(dot.get_color()) for text, dot in pairs}

    table, truth = customers()
    assert colours(table[truth != 1]) == colours(table)
    assert len(set(colours(table).values())) == 3
