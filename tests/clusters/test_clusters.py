"""--clusters: the mixture, the peaks, and what is said and written of them."""

import json
import pickle
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from ngca_cli import NGCA
from ngca_cli.clusters.mixture import grown
from ngca_cli.errors import Code
from tests.support import ROOT, hidden, ngca, save, summary, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIT = "fit --clusters auto -o m.npy --projected z.csv --diagnostics diag"


def customers(n=600, seed=0):
    """The smallest group comes first in the file. Groups 0, 1 and 2 are the clusters 3, 2 and 1."""
    rng = np.random.default_rng(seed)
    group = np.repeat([0, 1, 2], [n // 6, n // 3, n // 2])
    table = pd.DataFrame(rng.normal(size=(n, 5)), columns=["age", "spend", "a", "b", "c"])
    table["age"] = 40 + 3 * table["age"] + 25 * (group == 0)
    table["spend"] = 2000 + 100 * table["spend"] + 900 * (group == 1)
    return table, 3 - group


def clusters_in(name="z.csv"):
    return pd.read_csv(name)["cluster"].to_numpy()


@pytest.mark.parametrize("kind", ["full", "tied"])
def test_a_mixture_is_as_likely_as_scikit_learns(kind):
    rng = np.random.default_rng(0)
    z = np.r_[rng.normal(size=(1500, 2)), rng.normal(size=(1000, 2)) * [0.5, 2] + [5, 1]]
    _, ours = islice(grown(z, 1e-6 * np.eye(2), kind == "tied"), 2)
    theirs = GaussianMixture(2, covariance_type=kind, random_state=0, tol=1e-6).fit(z)
    assert_allclose(-2 * ours.score, theirs.bic(z), rtol=2e-4)
    parts = zip(*vars(ours.mixture).values(), strict=True)
    density = sum(w * multivariate_normal(mean, covariance).pdf(z) for w, mean, covariance in parts)
    assert_allclose(ours.mixture.log_density(z), np.log(density), atol=1e-9)


@pytest.mark.parametrize("law", ["normal", "exponential", "uniform", "laplace"])
def test_one_peak_is_one_cluster_and_a_success(law):
    rng = np.random.default_rng(1)
    x = getattr(rng, law)(size=(3000, 4)) @ (np.eye(4) + rng.normal(size=(4, 4)) / 2)
    assert "one cluster" in ngca(FIT, write(x, "x.csv")).err
    assert set(clusters_in()) == {1}
    assert summary()["cluster_sizes"] == [3000]


def test_clusters_are_numbered_by_size_and_described_in_the_files_units():
    table, truth = customers()
    table.to_csv("x.csv", index=False)
    said = ngca(f"{FIT} x.csv --transform asinh").err
    assert_array_equal(clusters_in(), truth)
    profile = pd.read_csv("diag/clusters.csv", index_col="cluster")
    assert profile["size"].tolist() == summary()["cluster_sizes"] == [300, 200, 100]
    assert_allclose(profile[table.columns], table.groupby(truth).mean())
    assert profile["stability"].min() > 0.95
    assert f"high spend ({table['spend'][truth == 2].mean():,.0f})" in said
    assert f"high age ({table['age'][truth == 3].mean():.1f})" in said
    assert "Each cluster is found again" in said


def test_new_rows_get_their_clusters_everywhere():
    (table, _), (new, truth) = customers(), customers(120, seed=1)
    model = NGCA(1, clusters="auto").fit(table)
    assert_array_equal(model.labels_, customers()[1])
    model.save("m.npy")
    for each in (model, NGCA.load("m.npy"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(each.predict(new), truth)
    new.assign(cluster="theirs").to_csv("new.csv", index=False)
    for name in ("z.csv", "z.parquet", "z.npy"):
        ngca(f"project new.csv -m m.npy -o {name}")
    assert Path("z.csv").read_text().startswith("cluster.1,ngc1,cluster\ntheirs,")
    assert_array_equal(clusters_in(), truth)
    assert_array_equal(pd.read_parquet("z.parquet")["cluster"].to_numpy(), truth, strict=True)
    assert_array_equal(np.load("z.npy")[:, 1], truth)
    assert not hasattr(NGCA(), "predict")


@pytest.mark.slow
def test_a_row_with_no_result_has_no_cluster():
    table, truth = customers()
    table.loc[3, "a"] = np.nan
    table.to_csv("x.csv", index=False)
    ngca(f"{FIT} x.csv --missing drop")
    assert np.flatnonzero(clusters_in() != truth).tolist() == [3]
    assert np.isnan(clusters_in()[3])
    assert NGCA(clusters="auto", missing="drop").fit_predict(table)[3] == 0


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_a_number_of_clusters_is_kept_to(count):
    table, truth = customers()
    labels = NGCA(2, clusters=count).fit_predict(table)
    sizes = np.bincount(labels)[1:]
    assert len(sizes) == count
    assert sizes.tolist() == sorted(sizes, reverse=True)
    coarse, fine = (labels, truth) if count < 3 else (truth, labels)
    assert pd.crosstab(fine, coarse).max(axis=1).sum() >= 595


@pytest.mark.slow
def test_clusters_that_are_cut_from_one_peak_do_not_come_back():
    x = np.random.default_rng(0).normal(size=(600, 8))
    assert "No cluster is found again" in ngca("fit --clusters 4 -o m.npy", write(x, "x.csv")).err


@pytest.mark.slow
def test_clusters_use_more_components_than_the_picture():
    rng = np.random.default_rng(0)
    corners = rng.integers(2, size=(2000, 3))
    x, _ = hidden(7 * corners + rng.normal(size=(2000, 3)), 10)
    assert adjusted_rand_score(corners @ [1, 2, 4], NGCA(1, clusters="auto").fit_predict(x)) > 0.98


@pytest.mark.slow
def test_the_order_of_rows_and_columns_and_the_units_do_not_matter():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(400, 6)) + 2.2 * rng.normal(size=(4, 6))[rng.integers(4, size=400)]
    labels, order = NGCA(2, clusters="auto").fit_predict(x), rng.permutation(400)
    other = NGCA(2, clusters="auto").fit_predict(x[order, ::-1] * [1, -1, 1e3, 1, -0.01, 1])
    assert labels.max() > 1
    assert_array_equal(other, labels[order])


@pytest.mark.slow
@pytest.mark.gives(Code.CLUSTERS_ARE_LEVELS)
@pytest.mark.parametrize("flags", [["p"], ["p", "q"]])
def test_clusters_that_are_only_flags_are_called_so(flags):
    rng = np.random.default_rng(0)
    columns = {name: rng.integers(2, size=1500) for name in flags}
    said = ngca(f"{FIT} -d 2", write(rng.normal(size=(1500, 4)), "x.csv", **columns)).err
    assert Code.CLUSTERS_ARE_LEVELS in summary()["warning_codes"]
    assert all(f"'{name}'" in said.partition("only repeat")[2] for name in flags)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_clusters_that_only_a_flag_parts_are_named(seed):
    """Of more than five columns, the components might leave the flag out."""
    table, truth = customers(1200)
    flag = (truth == 1) & (np.random.default_rng(seed).random(1200) < 0.44)
    table.drop(columns="c").assign(flag=flag.astype(int)).to_csv("x.csv", index=False)
    assert "column: 2 and 3 differ in 'flag'." in ngca("fit x.csv --clusters 4 -o m.npy").err


@pytest.mark.slow
def test_real_clusters_beside_a_related_flag_are_not_called_its_levels():
    table, truth = customers()
    flag = (truth == 1) ^ (np.random.default_rng(1).random(600) < 0.1)
    table.assign(flag=flag.astype(int)).to_csv("x.csv", index=False)
    ngca("fit x.csv --clusters 3 -o m.npy --diagnostics diag")
    assert Code.CLUSTERS_ARE_LEVELS not in summary()["warning_codes"]


@pytest.mark.slow
def test_pictures_are_coloured_by_cluster_unless_there_is_a_label():
    table, truth = customers()
    table.assign(kind="x").to_csv("x.csv", index=False)
    ngca("fit x.csv --clusters auto -o m.npy --plot p.svg --report r.html")
    assert ">cluster<" in Path("p.svg").read_text()
    page = json.loads(Path("r.html").read_text().split('id="data">')[1].partition("</script>")[0])
    assert (page["colour"], page["texts"][0]["name"]) == ("cluster", "cluster")
    assert page["texts"][0]["cells"] == [str(truth[number - 1]) for number in page["numbers"]]
    for options, title in [("", "kind"), ("--color cluster", "cluster")]:
        ngca(f"project x.csv -m m.npy --label kind --plot p.svg {options}")
        assert f">{title}<" in Path("p.svg").read_text()


@pytest.mark.slow
def test_many_clusters_get_a_legend_and_no_colour_bar():
    axes = NGCA(2, clusters=12).fit(customers()[0]).plot(customers()[0])
    assert [text.get_text() for text in axes.get_legend().texts] == [*map(str, range(1, 13))]


@pytest.mark.slow
def test_sparse_rows_get_the_clusters_of_dense_ones():
    rng, truth = np.random.default_rng(0), np.repeat([1, 2], [200, 100])
    x = rng.poisson(rng.gamma(0.4, size=(2, 150))[truth - 1]).astype(float)
    for rows in (x, sparse.csr_array(x)):
        model = NGCA(2, clusters="auto", transformation="counts")
        assert_array_equal(model.fit_predict(rows), truth)


@pytest.mark.slow
@settings(max_examples=6)
@given(
    transform=st.sampled_from(["", "--transform asinh"]),
    centre=st.sampled_from(["", "--center-by site"]),
    missing=st.sampled_from(["", "--missing fill", "--missing drop"]),
    more=st.sampled_from(["", "--robust", "--false-alarms 0.01"]),
)
def test_with_any_preparation_streamed_is_as_in_memory(transform, centre, missing, more):
    table, truth = customers()
    table = table.assign(site=[*"AB"] * 300, tier=np.take([*"xyz"], truth - 1))
    table.loc[[5, 400] if missing else [], ["a", "tier"]] = None
    table.to_parquet("x.parquet", row_group_size=250)
    options = f"x.parquet --categories tier -d 2 {transform} {centre} {missing} {more}"
    ngca(f"{FIT} {options}")
    held, profile = clusters_in(), pd.read_csv("diag/clusters.csv")
    assert np.mean(held == truth) > 0.99
    ngca(f"{FIT} {options} --memory 1KB")
    assert_array_equal(clusters_in(), held)
    assert_allclose(pd.read_csv("diag/clusters.csv"), profile, atol=1e-9)


@pytest.mark.parametrize("value", ["0", "101", "many", "2.5"])
def test_a_wrong_number_of_clusters_is_refused(value):
    assert "--clusters" in ngca(f"fit x.csv --clusters {value}", status=2).err


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "m.ngca.json"
    NGCA(2, clusters="auto").fit(customers()[0]).save(path)
    return json.loads(path.read_text())


@pytest.mark.parametrize(
    "change",
    [
        {"cluster": [0, 1, 2]},
        {"weights": [1.0]},
        {"covariances": [[0.0] * 4] * 3},
        {"segments": [{"size": 1, "stability": 1.0, "traits": []}]},
    ],
)
def test_damaged_clusters_in_a_model_are_refused(stored, change):
    save(json.dumps(stored | {"clusters": stored["clusters"] | change}), "m.ngca.json")
    assert "damaged" in ngca("project x.csv -m m.ngca.json", status=1).err


def test_finding_no_outliers_does_not_hide_the_clusters():
    sample = ROOT / "sample_data" / "clusters.csv"
    ngca("fit --clusters auto --seek outliers -o m.npy --diagnostics diag", sample)
    assert summary()["n_clusters"] == 4
