"""Reconstruction, removal and outlier scores."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from ngca_cli import NGCA
from tests.support import DATA, ngca, read, simulated, summary

X = simulated("super-sub", "general", samples=1500, features=4)[0] + 5
FRAME = pd.DataFrame(X, columns=list("abcd"))
TABLE = FRAME.assign(kind=np.arange(1500) % 2, who="Ann", t=0.5)[
    ["a", "who", "b", "t", "c", "kind", "d"]
]


@pytest.fixture
def fitted():
    TABLE.to_csv("data.csv", index=False)
    return lambda more="": ngca(
        f"fit data.csv --label kind --exclude t -d 2 -o b.npy --diagnostics diag {more}"
    )


@pytest.mark.parametrize("method", ["adaptive", "lpp", "mipp --orthonormal"])
def test_reconstruction_is_least_squares(fitted, method):
    fitted(f"--method {method}")
    z = np.c_[X @ np.load("b.npy"), np.ones(1500)]
    weights = np.linalg.lstsq(z, X)[0]
    ngca("project data.csv -m b.npy --reconstruct -o back.npy")
    assert_allclose(np.load("back.npy"), z @ weights, atol=1e-9)
    assert_allclose(pd.read_csv("diag/mixing.csv", index_col="column"), weights[:2].T, atol=1e-9)
    explained = (z @ weights).var(axis=0).sum() / X.var(axis=0).sum()
    assert sum(summary()["explained_variance_ratio"]) == pytest.approx(explained)


@pytest.mark.parametrize("suffix", ["csv", "tsv.gz", "parquet", "h5", "npy", "svm"])
def test_a_removed_component_is_gone_and_the_other_untouched(fitted, suffix):
    fitted("--projected before.npy")
    ngca(f"project data.csv -m b.npy --remove 1 -o clean.{suffix}")
    ngca(f"project clean.{suffix} -m b.npy -o after.npy")
    assert_allclose(np.load("after.npy"), np.load("before.npy") * [0, 1], atol=1e-9)


@pytest.mark.parametrize(("name", "load"), [("z.csv", pd.read_csv), ("z.parquet", pd.read_parquet)])
def test_the_table_keeps_its_columns_in_their_order(fitted, name, load):
    fitted()
    ngca(f"project data.csv -m b.npy --remove 1-2 --outlier-score -o {name}")
    assert list(load(name)) == [*TABLE, "outlier_score"]
    assert load(name)[["who", "t", "kind"]].equals(TABLE[["who", "t", "kind"]])


@pytest.mark.parametrize("components", ["0", "3", "2-1", "x", ""])
def test_only_the_models_components_can_be_removed(fitted, components):
    fitted("--method pca")
    assert "1 to 2" in ngca("project data.csv -m b.npy --remove", components, status=2).err


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seek", ["any", "outliers"])
def test_the_estimator_gives_the_commands_numbers(fitted, seek):
    fitted(f"--seek {seek}")
    ngca("project data.csv -m b.npy --reconstruct --outlier-score -o back.npy")
    for model in (NGCA(2, seek=seek).fit(FRAME), NGCA.load("b.npy")):
        ours = np.c_[model.inverse_transform(model.transform(FRAME)), model.outlier_score(FRAME)]
        assert_allclose(ours, np.load("back.npy"), atol=1e-9)
        assert_allclose(model.explained_variance_ratio_, summary()["explained_variance_ratio"])
        assert_allclose(model.components_ @ model.mixing_, np.eye(2), atol=1e-9)
        assert model.seek == seek


def test_the_summary_names_the_rows_that_project_scores_highest(fitted):
    err = fitted("--seek outliers").err
    ngca("project data.csv -m b.npy --outlier-score -o z.csv")
    highest = (pd.read_csv("z.csv").outlier_score.nlargest(20).index + 1).tolist()
    assert [row["row"] for row in summary()["strangest_rows"]] == highest
    assert f"highest outlier scores: {highest[0]} (" in err


@pytest.mark.parametrize("option", ["--reconstruct", "--remove 1", "--outlier-score"])
def test_a_format_1_model_says_to_fit_again(option):
    data, model = DATA / "release1/labelled.csv", DATA / "release1/labelled.npy"
    result = ngca(f"project {option}", data, "-m", model, status=1)
    assert (result.out, "Fit again" in result.err) == ("", True)


def test_an_old_pickle_says_to_fit_again():
    old = pickle.loads((DATA / "release1/estimator.pickle").read_bytes())
    assert not hasattr(old, "mixing_")
    with pytest.raises(ValueError, match="Fit again"):
        old.inverse_transform([[0, 0]])


def test_format_version_2_loads_whole_and_projects_as_it_did():
    path = DATA / "version2.ngca.json"
    NGCA.load(path).save("again.ngca.json")
    stored, again = (json.loads(Path(p).read_text()) for p in (path, "again.ngca.json"))
    del stored["ngca_version"], stored["format_version"]
    assert {field: again.get(field) for field in stored} == stored
    ngca(
        "project --reconstruct --outlier-score -o z.npy", DATA / "release1/labelled.csv", "-m", path
    )
    assert_allclose(np.load("z.npy"), np.load(DATA / "version2.restored.npy"), atol=1e-9)


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_the_estimator_takes_sparse_matrices(kind):
    x = X * (X > 5)
    ours, dense = NGCA(2, "pca").fit(kind(x)), NGCA(2, "pca").fit(x)
    assert_array_equal(ours.components_, dense.components_)
    assert_allclose(ours.transform(kind(x)), dense.transform(x), rtol=0, atol=1e-13)


@pytest.mark.parametrize("suffix", ["npy", "csv", "parquet", "h5"])
def test_project_does_not_write_over_the_models_basis(fitted, suffix):
    ngca(f"fit data.csv --method pca -d 2 -o m.{suffix}")
    before = Path(f"m.{suffix}").read_bytes()
    assert "own basis" in ngca(f"project data.csv -m m.ngca.json -o m.{suffix}", status=2).err
    assert Path(f"m.{suffix}").read_bytes() == before
    for _ in range(2):
        ngca("project data.csv -m m.ngca.json -o m.tsv")
    assert len(read("m.tsv").values) == 1500


def test_reconstruct_with_remove_keeps_only_the_other_components(fitted):
    fitted("")
    ngca("project data.csv -m b.npy --reconstruct --remove 1 -o back.npy")
    centred = X - X.mean(axis=0)
    second = centred @ np.load("b.npy")[:, 1:]
    explained = second @ np.linalg.lstsq(second, centred)[0]
    assert_allclose(np.load("back.npy"), X.mean(axis=0) + explained, atol=1e-8)


def test_the_outlier_score_is_in_robust_deviations():
    low, middle, high = np.quantile(NGCA(2, "pca").fit(X).outlier_score(X), [0.25, 0.5, 0.75])
    assert (middle, high - low) == pytest.approx((0, 1.349), abs=1e-9)
