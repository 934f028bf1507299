"""--false-alarms: new rows like the fitted ones pass, odd ones are flagged, and it says why."""

import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from sklearn.utils.estimator_checks import check_estimator

from ngca_cli import NGCA, NGCAOutlierDetector
from ngca_cli.alarms.detector import Reference
from ngca_cli.errors import Code, NgcaError
from tests.support import ngca, summary, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def good(n, d=12, seed=0, noise=0.2):
    mixing = np.random.default_rng(100).normal(size=(3, d))
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, 3)) @ mixing + noise * rng.normal(size=(n, d)) + 30


def flagged(model, x):
    return model.outlier_score(x) > model.outlier_threshold_


def test_the_measures_are_their_formulas():
    x, new = good(300), good(20, seed=1)
    reference = Reference.of(x, np.zeros(12))
    old, y = ((rows - x.mean(axis=0)) / x.std(axis=0) for rows in (x, new))
    precision = np.linalg.inv(np.cov(old.T, bias=True))
    assert_allclose(
        reference.contributions(new), np.abs(y @ precision) / np.sqrt(np.diag(precision)), atol=1e-5
    )
    blurred = np.linalg.inv(np.cov(old.T, bias=True) + 0.01 * np.eye(12))
    white, plain = np.sort(cdist(y, old, "mahalanobis", VI=blurred)), np.sort(cdist(y, old))
    expected = np.c_[white[:, 1:6].mean(axis=1), plain[:, 1:6].mean(axis=1), plain[:, 50]]
    assert_allclose(np.exp(reference.measures(new)[:, :3]) - 0.01, expected, atol=0.01)


@pytest.mark.parametrize(("n", "d", "rate"), [(3000, 12, 0.01), (3000, 12, 0.05), (600, 400, 0.05)])
def test_new_good_rows_are_flagged_at_the_rate(n, d, rate):
    models, new = (
        [NGCA(1, "pca", false_alarms=rate).fit(good(n, d, j)) for j in range(4)],
        good(4000, d, 9),
    )
    assert 0.6 * rate < np.mean([flagged(model, new) for model in models]) < 1.4 * rate


def test_rows_that_all_have_copies_still_give_the_rate():
    model = NGCA(false_alarms=0.05).fit(np.repeat(good(500, 30), 3, axis=0))
    assert 0.02 < flagged(model, good(3000, 30, seed=1)).mean() < 0.08


def test_one_bad_cell_among_hundreds_is_flagged_and_named():
    model, x = NGCA(false_alarms=0.01).fit(good(900, 300, noise=2)), good(50, 300, 1, noise=2)
    x[range(50), range(50)] += 8 * x.std(axis=0)[:50]
    assert [names[:1] for names in model.outlier_columns(x)] == [[f"x{j + 1}"] for j in range(50)]


def test_a_broken_rule_among_sixty_is_flagged():
    rng = np.random.default_rng(0)
    free = rng.normal(size=(1300, 3))
    x = np.c_[free, free @ rng.normal(size=(3, 60))].round(3)
    model, new = NGCA(false_alarms=0.01).fit(x[:1000]), x[1000:].copy()
    new[:60, 3:] += 0.02 * np.eye(60)
    assert [names[:1] for names in model.outlier_columns(new)[:60]] == [
        [f"x{j + 4}"] for j in range(60)
    ]
    assert flagged(model, new[60:]).mean() < 0.04


def test_rows_of_zeros_do_not_make_the_others_odd():
    x = np.random.default_rng(0).normal(size=(1000, 5)) * (np.arange(1000) % 5 == 2)[:, None]
    x[7] = 12
    scores = NGCA(seek="outliers").fit(x).outlier_score(x)
    assert (scores.argmax(), np.sum(scores > 5) < 5) == (7, True)
    assert np.sum(NGCA().fit(x).outlier_score(x) > 5) < 10


@pytest.mark.gives(Code.MANY_OUTLIERS)
def test_the_nightly_job(told):
    write(good(2000), "good.csv")
    assert "--false-alarms" in ngca("fit good.csv --seek outliers", status=1).err
    assert "Warning" not in ngca("fit good.csv --false-alarms 0.01 -o m.npy --diagnostics diag").err
    tonight = good(500, seed=1)
    tonight[3, 4] += 3
    tonight[9, 0] = np.nan
    err = ngca(
        "project -m m.npy --outlier-score --missing drop -o z.csv", write(tonight, "t.csv", id="a")
    ).err
    z = pd.read_csv("z.csv")
    assert [*z] == ["id", "ngc1", "ngc2", "outlier_score", "outlier", "outlier_columns"]
    assert (z["outlier"][3], z["outlier_columns"][3], z["outlier"].isna().sum()) == (True, "v5", 1)
    above = z["outlier_score"] > summary()["outlier_threshold"]
    assert above.equals(z["outlier_columns"].notna())
    assert err.endswith(f"Flagged {above.sum()} of 499 rows. Expect about 5 false alarms.\n")
    assert Code.MANY_OUTLIERS not in told
    tonight[:, 2] += 1
    ngca("project -m m.npy --outlier-score --missing drop", write(tonight, "t.csv"))
    assert Code.MANY_OUTLIERS in told


def test_every_format_takes_the_flags_or_says_that_it_cannot():
    x = good(400)
    ngca("fit --false-alarms 0.05 -o m.npy", write(x, "x.csv"))
    x[0, 1] += 9
    for name in ("z.parquet", "z.h5", "z.npy"):
        err = ngca(f"project -m m.npy --outlier-score -o {name}", write(x, "x.csv")).err
    assert "no place for 'outlier' and 'outlier_columns'" in err
    z = pd.read_parquet("z.parquet")
    assert (z["outlier"].dtype, z["outlier_columns"][0]) == (bool, "v2")
    with h5py.File("z.h5") as file:
        assert file["outlier"].dtype == bool
        assert np.array_equal(file["outlier"][:], z["outlier"])
    header = ngca("project x.csv -m m.npy --outlier-score --remove 1").out.partition("\n")[0]
    assert header.endswith("v12,outlier_score,outlier,outlier_columns")


@pytest.mark.parametrize(
    "options",
    [
        {"transformation": "log", "robust": True},
        {"center_by": "site", "missing": "fill"},
        {"missing": "low", "method": "pca"},
    ],
)
def test_it_works_after_every_preparation_and_is_stored_whole(options):
    def table(seed):
        frame = pd.DataFrame(good(2000, seed=seed)).add_prefix("v").assign(site=[*"pq"] * 1000)
        return frame.assign(
            v3=frame["v3"].where(
                (frame["v3"] > frame["v3"].quantile(0.02)) | ("missing" not in options)
            )
        )

    model, new = NGCA(false_alarms=0.05, **options).fit(table(0)), table(1)
    new.loc[5, "v7"] += 5
    assert 0.025 < flagged(model, new).mean() < 0.075
    assert model.outlier_columns(new)[5][0] == "v7"
    model.save("m.npy")
    for again in (NGCA.load("m.npy"), pickle.loads(pickle.dumps(model))):
        assert_allclose(again.outlier_score(new), model.outlier_score(new), atol=1e-5)
        assert (again.outlier_threshold_, again.false_alarms) == (model.outlier_threshold_, 0.05)


@pytest.mark.slow
def test_streaming_gives_the_same_threshold():
    thresholds = []
    for more in ("", "--memory 1KB"):
        ngca(f"fit --false-alarms 0.02 -d 1 --diagnostics diag {more}", write(good(7000), "x.npy"))
        thresholds.append(summary()["outlier_threshold"])
    assert thresholds[0] == thresholds[1]


@pytest.mark.gives(Code.FEW_ROWS_FOR_RATE)
def test_too_few_rows_and_bad_rates_are_named():
    ngca("fit --false-alarms 0.001 --diagnostics diag", write(good(200), "x.csv"))
    assert summary()["warning_codes"] == [Code.FEW_ROWS_FOR_RATE]
    for rate in ("0", "1", "5", "nan"):
        assert (
            "For a rate of 1%, give 0.01" in ngca(f"fit x.csv --false-alarms {rate}", status=2).err
        )
    with pytest.raises(NgcaError, match="no threshold"):
        NGCA().fit(good(50)).outlier_columns(good(5))


def in_small_groups(n, seed):
    groups = np.arange(n) % 100
    offsets = np.random.default_rng(7).normal(size=(100, 12))
    return pd.DataFrame(good(n, seed=seed) + offsets[groups]).add_prefix("v").assign(run=groups)


def below_detection(n, seed):
    return np.where((x := good(n, seed=seed)) < 28.5, np.nan, x)


@pytest.mark.parametrize(
    ("rows", "options"),
    [(in_small_groups, {"center_by": "run"}), (below_detection, {"missing": "low"})],
)
def test_the_rate_holds_where_a_fit_prepares_its_rows_otherwise_than_new_ones(rows, options):
    models = [NGCA(1, "pca", false_alarms=0.05, **options).fit(rows(600, j)) for j in range(4)]
    assert 0.03 < np.mean([flagged(model, rows(4000, 9)) for model in models]) < 0.07


def test_a_series_is_held_out_in_runs_so_that_no_neighbour_vouches_for_a_row():
    noise = np.random.default_rng(0).normal(size=(21_000, 6))
    x = lfilter([1], [1, -0.98], noise, axis=0)[500:]
    rates = []
    for series in (True, False):
        model = NGCA(2, "pca", false_alarms=0.05, series=series).fit(x[:1000])
        rates.append(np.mean(model.outlier_score(x[1000:]) > model.outlier_threshold_))
    assert rates[0] < 0.2 < 0.4 < rates[1]  # 1,000 such rows are worth about 30, so 5% is rough


def test_one_typo_names_one_column_and_two_name_two():
    model, x = NGCA(1, "pca", false_alarms=0.01).fit(good(2000)), good(40, seed=1)
    x[:, 1] += 20
    x[20:, 3] -= 12
    named = model.outlier_columns(x)
    assert named[:20] == [["x2"]] * 20
    assert [sorted(names) for names in named[20:]] == [["x2", "x4"]] * 20


def test_common_rows_of_words_are_not_flagged_and_score_the_same_alone():
    def answers(n, seed):
        cells = np.random.default_rng(seed).choice(["yes", "no", "maybe"], (n, 2))
        return pd.DataFrame(cells, columns=["q1", "q2"])

    model = NGCA(1, "pca", categories="all", false_alarms=0.01).fit(answers(1000, 0))
    scores = model.outlier_score(new := answers(300, 1))
    assert not np.any(scores > model.outlier_threshold_)
    assert_allclose(
        [model.outlier_score(new[j : j + 1])[0] for j in range(9)], scores[:9], atol=1e-4
    )


@pytest.mark.gives(Code.UNEQUAL_SPREADS)
def test_groups_of_unequal_spread_get_the_offer_of_logarithms_which_mends_them():
    def shops(n, seed):
        rng = np.random.default_rng(seed)
        shop = rng.permutation(n) % 20
        orders = np.geomspace(10, 3000, 20)[shop] * rng.lognormal(0, 0.05, n)
        return pd.DataFrame({"shop": shop, "orders": orders, "basket": rng.normal(40, 3, n)})

    shops(1200, 0).to_csv("x.csv", index=False)
    fit = "fit x.csv -d 1 --method pca --center-by shop --false-alarms 0.01 -o m.npy"
    assert "in 'orders'" in (said := ngca(fit).err)
    assert "--transform log" in said
    assert "Warning" not in ngca(f"{fit} --transform log").err
    halved = shops(20, 1).assign(orders=lambda table: table["orders"] / 2)
    assert flagged(NGCA.load("m.npy"), halved).all()


def test_a_rate_that_the_limit_on_memory_forbids_is_not_blamed_on_the_rows(monkeypatch):
    monkeypatch.setattr("ngca_cli.alarms.fitting.SAMPLE_CELLS", 12 * 400)
    said = ngca(
        "fit -d 1 --method pca --false-alarms 0.001 -o m.npy", write(good(1500), "x.csv")
    ).err
    assert "only 400 of the 1,500 rows" in said


def test_the_detector_gives_scikit_learns_signs():
    model, x = NGCAOutlierDetector().fit(good(500)), good(50, seed=1)
    x[0, 2] += 9
    assert (model.predict(x)[0], np.sum(model.predict(x) == 1) > 45) == (-1, True)
    assert_allclose(model.score_samples(x), -model.ngca_.outlier_score(x))
    assert np.array_equal(model.decision_function(x) < 0, flagged(model.ngca_, x))


@pytest.mark.slow
def test_the_detector_passes_scikit_learns_checks():
    reason = "It assumes that some of the fitted rows are flagged."
    expected = dict.fromkeys(["check_outliers_train", "check_outliers_fit_predict"], reason)
    results = check_estimator(NGCAOutlierDetector(), expected_failed_checks=expected, on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []
    assert len(results) > 40
