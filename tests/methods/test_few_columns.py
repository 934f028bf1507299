"""--max-columns."""

import json
import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from ngca_cli import NGCA
from ngca_cli.core.stepwise import Covariances, best_groups
from ngca_cli.errors import Code
from tests.support import failing_with, ngca, summary, write

FIT = "fit -d 2 --max-columns 3 -o m.npy --projected z.csv --diagnostics diag"


def table(n=400):
    """Three groups, which v2 and v5 show best, and the others less well. All are positive."""
    rng = np.random.default_rng(0)
    kind = rng.integers(3, size=n)
    centres = 3 * np.array([[0, 0], [2, 0], [0, 2]])[kind]
    x = rng.normal(size=(n, 8)) + 0.15 * centres @ rng.normal(size=(2, 8))
    x[:, [1, 4]] = rng.normal(size=(n, 2)) + centres
    frame = pd.DataFrame(x + 30, columns=[f"v{j + 1}" for j in range(8)])
    return frame.assign(site=np.resize([*"pq"], n), tone=rng.choice([*"abc"], n), kind=kind)


def components(name="z.csv"):
    return pd.read_csv(name)[["ngc1", "ngc2"]].to_numpy()


def explained(x, z):
    x = np.c_[np.ones(len(x)), x]
    return 1 - np.var(z - x @ np.linalg.lstsq(x, z)[0], axis=0) / z.var(axis=0)


@pytest.mark.parametrize("seed", range(5))
def test_the_choice_is_near_the_best_of_all_subsets(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 9)) + rng.normal(size=(200, 9))
    basis = rng.normal(size=(9, 2))
    white, groups = np.linalg.qr((x - x.mean(axis=0)) @ basis)[0], list(np.arange(9)[:, None])
    chosen = best_groups(Covariances.of_rows(x, basis), groups, 3)
    assert chosen == best_groups(Covariances.of_matrix(200, np.cov(x.T, ddof=0), basis), groups, 3)
    best = max(explained(x[:, some], white).mean() for some in combinations(range(9), 3))
    assert explained(x[:, chosen], white).mean() > best - 0.05


def test_an_exchange_gets_rid_of_a_decoy():
    signal, shared, blur = np.random.default_rng(0).normal(size=(3, 2000))
    x = np.c_[signal + blur, signal + 2 * shared, shared]
    covariances = Covariances.of_rows(x, np.array([[0], [1], [-2]]))
    assert sorted(best_groups(covariances, list(np.arange(3)[:, None]), 2)) == [1, 2]


def test_the_summary_says_what_the_columns_reproduce():
    frame = table()
    frame.to_csv("x.csv", index=False)
    ngca("fit x.csv --label kind -d 2 -o all.npy --projected all.csv")
    err = ngca(f"{FIT} x.csv --label kind").err
    record, z, basis = summary(), components(), np.load("m.npy")
    names = record["selected_columns"]
    assert {"v2", "v5"} <= {*names}
    assert {*frame.columns[np.flatnonzero(basis.any(axis=1))]} == {*names}
    assert_allclose(record["reproduced"], explained(frame[names], components("all.csv")), atol=1e-9)
    assert f"reproduce {np.mean(record['reproduced']):.0%}" in err
    assert [
        dict(zip(names, record["chosen_again"], strict=True))[name] for name in ("v2", "v5")
    ] == [1, 1]
    assert_allclose(np.cov(z.T, ddof=0), np.eye(2), atol=1e-9)
    of_all = explained(z, frame.iloc[:, :8].to_numpy()).mean()
    assert sum(record["standardised_variance_ratio"]) == pytest.approx(of_all)
    assert pd.read_csv("diag/loadings.csv").query("loading == 0")["standard_error"].max() == 0


@pytest.mark.parametrize(
    "options",
    [
        "--missing drop",
        "--missing fill --transform log --center-by site --categories tone",
        "--missing low --transform asinh --robust --memory 1KB",
        pytest.param(
            "--missing fill --clusters 3 --false-alarms 0.05 --series", marks=pytest.mark.slow
        ),
        "--missing drop --method pca --standardize --orthonormal",
        pytest.param(
            "--missing fill --center-by site --clusters auto --scheduler local",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_model_needs_only_its_columns(options):
    frame = table()
    frame.loc[[3, 9], "v2"] = None
    frame.to_parquet("x.parquet")
    ngca(f"{FIT} x.parquet --label kind {options}")
    names = summary()["selected_columns"]
    assert len(names) == 3
    others = [name for name in frame if name not in [*names, "site"]]
    project = "project -m m.npy --outlier-score --plot p.svg -o"
    ngca(f"{project} whole.csv x.parquet")
    frame.drop(columns=others).to_csv("few.csv", index=False)
    frame.assign(**dict.fromkeys(others, "not measured")).to_csv("words.csv", index=False)
    for name in ("few.csv", "words.csv"):
        assert "filled from" not in ngca(f"{project} out.csv", name).err
        ours = pd.read_csv("out.csv").select_dtypes("number")
        assert_allclose(ours, pd.read_csv("whole.csv")[ours.columns], atol=1e-6)
    assert_allclose(components("out.csv"), components(), atol=1e-9)

    ngca("project few.csv -m m.npy --remove 1 -o few_out.csv")
    ngca("project x.parquet -m m.npy --remove 1 -o whole.parquet")
    restored = pd.read_parquet("whole.parquet")
    pd.testing.assert_frame_equal(restored[others], frame[others])
    assert [*pd.read_csv("few_out.csv")] == [*pd.read_csv("few.csv")]
    assert_allclose(pd.read_csv("few_out.csv")[names[0]], restored[names[0]])
    frame.drop(columns=names[0]).to_csv("less.csv", index=False)
    assert f"lacks the model's '{names[0]}'" in ngca("project less.csv -m m.npy", status=1).err


def test_a_category_counts_as_one_column():
    frame = table().assign(tone=lambda frame: frame["kind"].map(dict(enumerate("abc"))))
    model = NGCA(2, categories=["tone"], max_columns=1).fit(frame.drop(columns="kind"))
    assert model.selected_columns_ == ["tone"]
    assert_allclose(model.transform(frame[["tone"]]), model.transform(frame))
    with failing_with(Code.RANK_TOO_LOW):
        NGCA(2, max_columns=1).fit(frame.iloc[:, :8])
    assert NGCA("auto", max_columns=1).fit(frame.iloc[:, :8]).n_components_ == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_counts_keep_the_total_of_every_column(container):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(2, 3, (3, 150))[rng.integers(3, size=120)])
    model = NGCA(2, transformation="counts", max_columns=4).fit(container(counts))
    totals = counts.sum(axis=1, keepdims=True)
    logs = np.log1p(counts / totals * np.median(totals))
    assert np.count_nonzero(model.components_.any(axis=0)) == 4
    assert_allclose(
        model.transform(container(counts)), (logs - model.mean_) @ model.components_.T, atol=1e-9
    )
    model.save("m.npy")
    assert Code.DOMINANT_COUNTS not in json.loads(Path("m.ngca.json").read_text())["warning_codes"]
    ngca("project -m m.npy", write(counts[:, model.components_.any(axis=0)], "few.npy"), status=1)


@pytest.mark.slow
def test_an_array_of_only_the_chosen_columns_is_projected():
    x = table().iloc[:, :8].to_numpy()
    model = pickle.loads(pickle.dumps(NGCA(2, max_columns=3).fit(x)))
    model.save("m.npy")
    ngca("project -m m.npy -o z.npy", write(x[:, model.components_.any(axis=0)], "few.npy"))
    assert_allclose(np.load("z.npy"), (x - model.mean_) @ model.components_.T, atol=1e-9)
    assert_allclose(NGCA.load("m.npy").transform(x), np.load("z.npy"), atol=1e-9)
    assert NGCA.load("m.npy").max_columns == 3


@pytest.mark.slow
def test_the_order_of_rows_and_columns_changes_nothing():
    frame = table().iloc[:, :8]
    first, second = (NGCA(2, max_columns=3).fit(each) for each in (frame, frame.iloc[::-1, ::-1]))
    assert first.selected_columns_ == second.selected_columns_
    assert_allclose(first.transform(frame), second.transform(frame), atol=1e-6)
    assert_allclose(first.stability_, second.stability_, atol=1e-6)
