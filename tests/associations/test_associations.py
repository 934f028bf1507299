"""What goes with the components and the clusters."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from ngca_cli import NGCA
from ngca_cli.core.association import with_classes, with_numbers
from tests.support import ngca, summary, write

FIT = "fit -d 2 -o m.npy --projected z.csv --diagnostics diag"


def table(n=300):
    rng = np.random.default_rng(0)
    area = rng.integers(3, size=n)
    x = 20 + rng.normal(size=(n, 5)) + 4 * np.eye(5)[area]
    frame = pd.DataFrame(x, columns=[*"abcde"])
    return frame.assign(
        area=np.take(["NA", "south", "west"], area),
        age=(x[:, 0] * 3 + rng.normal(size=n)).round(1),
        bad=(rng.random(n) < 0.1 + 0.3 * area) * 1,
        noise=rng.lognormal(size=n),
        serial=rng.permutation(n) + 5000,
        remark=[f"note {j}" for j in range(n)],
        site=np.resize([*"pq"], n),
    )


def between(z, classes):
    return z.groupby(classes).transform("mean").var() / z.var()


def found():
    return pd.read_csv("diag/associations.csv").set_index(["column", "component"])


def test_the_tests_are_spearmans_and_kruskal_and_walliss():
    rng = np.random.default_rng(0)
    z, y, classes = rng.standard_t(2, (90, 2)).round(1), rng.poisson(3, 90), np.arange(90) % 4
    of_numbers, of_classes = with_numbers(z, y * 1.0, False), with_classes(z, classes, False)
    for k, column in enumerate(z.T):
        assert of_numbers.r_squared[k] == pytest.approx(stats.pearsonr(column, y)[0] ** 2)
        assert of_numbers.p_values[k] == pytest.approx(
            stats.chi2.sf(89 * stats.spearmanr(column, y)[0] ** 2, 1)
        )
        assert of_classes.p_values[k] == pytest.approx(
            stats.kruskal(*(column[classes == c] for c in range(4)))[1]
        )


@pytest.mark.parametrize("persistence", [0, 0.9, 1])
def test_p_values_hold_for_heavy_tails_and_for_series(persistence):
    rng, is_series = np.random.default_rng(0), persistence > 0
    z = lfilter([1], [1, -persistence], rng.standard_t(2, (400, 600)), axis=0)
    runs = np.searchsorted([40, 170, 200, 330], np.arange(400)) % 3
    for test, y in [
        (with_classes, runs),
        (with_numbers, np.exp(rng.normal(size=400).cumsum() / 9)),
    ]:
        assert 0.02 < np.mean(test(z, y, is_series).p_values < 0.05) < 0.09
        assert np.mean(test(z, y, False).p_values < 0.05) > 0.4 * is_series


def test_a_real_effect_in_a_series_is_still_found():
    on = np.arange(600) // 50 % 2
    z = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(600, 20)), axis=0)
    assert with_classes(z + 4 * on[:, None], on, True).p_values.max() < 1e-3


@pytest.mark.parametrize(
    "options",
    [
        "x.parquet --missing drop",
        "x.parquet --missing fill --transform log --center-by site --memory 1KB",
        "x.csv --verbatim area --missing low --categories site --max-columns 3 --memory 1KB",
        "- --verbatim area --missing fill --transform counts --series",
        "x.csv --verbatim area --missing drop --robust",
        pytest.param(
            "x.csv --verbatim area --missing drop --scheduler local", marks=pytest.mark.slow
        ),
        pytest.param("x.parquet --missing fill --scheduler local", marks=pytest.mark.slow),
    ],
)
def test_shares_and_means_agree_with_pandas(options):
    frame = table()
    frame.loc[[2, 50], "b"], frame.loc[7, "age"], frame.loc[90, "c"] = (
        None,
        None,
        99 if "robust" in options else 20,
    )
    frame.to_csv("x.csv", index=False), frame.to_parquet("x.parquet")
    kept = "--label area --keep age,bad,noise,serial,remark --clusters 3"
    err = ngca(f"{FIT} {kept} {options}", stdin=Path("x.csv").read_bytes()).err
    projected = pd.read_csv("z.csv", usecols=["ngc1", "ngc2", "cluster"]).dropna()
    projected = projected.drop(pd.read_csv("diag/wild_rows.csv")["row"] - 1)
    z, frame, ours = projected[["ngc1", "ngc2"]], frame.loc[projected.index], found()["r_squared"]
    assert [*ours.index.unique("column")] == ["area", "age", "bad", "noise"]
    assert_allclose(ours["area"], between(z, frame["area"]))
    assert_allclose(ours["bad"], between(z, frame["bad"]))
    assert_allclose(ours["age"], z.corrwith(frame["age"]) ** 2)
    assert "'area' accounts for {:.0%} of ngc1 and {:.0%} of ngc2.".format(*ours["area"]) in err
    assert "'age' accounts for" in err
    assert "'noise' accounts" not in err
    means = frame.assign(**{"area=NA": frame["area"] == "NA", "bad=1": frame["bad"]})
    means = means[["age", "bad", "area=NA", "bad=1"]].groupby(projected["cluster"]).mean()
    assert_allclose(pd.read_csv("diag/clusters.csv")[means.columns], means)


@pytest.mark.slow
def test_a_joined_sheet_is_tested_and_the_report_shows_it():
    frame = table()
    frame[[*"abcde", "remark"]].to_csv("x.csv", index=False)
    sheet = frame[["remark", "area", "age"]].assign(
        day=pd.Timestamp(2020, 1, 1) + pd.to_timedelta(frame["a"].rank(), "D")
    )
    sheet[::-1].to_csv("sheet.csv", index=False)
    ngca(f"{FIT} x.csv --metadata sheet.csv --verbatim area --clusters 3 --report r.html")
    z, page = pd.read_csv("z.csv")[["ngc1", "ngc2"]], html.unescape(Path("r.html").read_text())
    assert_allclose(found()["r_squared"]["area"], between(z, frame["area"]))
    assert_allclose(found()["r_squared"]["day"], z.corrwith(frame["a"].rank()) ** 2)
    assert f"<td>area</td><td>{found()['r_squared']['area', 'ngc1']:.0%} (p < 0.001)" in page
    assert f"<td>age</td><td>{pd.read_csv('diag/clusters.csv')['age'][0]:.3g}</td>" in page


def test_a_label_that_goes_with_nothing_or_only_with_the_spread_says_so():
    rng = np.random.default_rng(0)
    radius, angle = np.resize([1, 3], 400), rng.uniform(0, 2 * np.pi, 400)
    x = radius[:, None] * np.c_[np.cos(angle), np.sin(angle)] + 0.1 * rng.normal(size=(400, 2))
    write(x, "x.csv", ring=radius, lot=rng.choice([*"abc"], 400))
    assert "'lot' is not associated with any" in ngca(f"{FIT} x.csv --label lot --exclude ring").err
    assert "differ in spread" in ngca(f"{FIT} x.csv --label ring").err
    assert any("differ in spread" in verdict for verdict in summary()["verdicts"])


def test_a_very_long_table_is_judged_on_a_sample_in_any_order(monkeypatch):
    monkeypatch.setattr("ngca_cli.associations.MOST_VALUES", 2000)
    frame, shares = table(3000)[[*"abcde", "area"]], []
    for rows in (frame, frame.sort_values("area")):
        rows.to_parquet("x.parquet")
        ngca(f"{FIT} x.parquet --label area --method pca")
        shares.append(found()["r_squared"]["area"])
    assert_allclose(*shares)
    z = pd.read_csv("z.csv", keep_default_na=False)
    assert_allclose(shares[1], between(z[["ngc1", "ngc2"]], z["area"]), atol=0.04)


@pytest.mark.slow
def test_python_gives_the_same_for_a_column_or_a_frame():
    frame = table()
    frame.to_parquet("x.parquet")
    ngca(f"{FIT} x.parquet --label area --keep age,bad,noise,serial,remark")
    x, y = frame[[*"abcde"]], frame[["area", "age", "bad", "noise", "serial", "remark"]]
    model, expected = NGCA(2).fit(x), pd.read_csv("diag/associations.csv")
    for given in (y, y[::-1], pl.from_pandas(y)):
        pd.testing.assert_frame_equal(model.associations(x, given), expected)
    for given in (
        y["area"],
        y["area"].to_numpy(),
        [*y["area"]],
        y["area"].astype("category").cat.codes,
    ):
        assert_allclose(model.associations(x, given)["p_value"], expected["p_value"][:2])
    with pytest.raises(ValueError, match="y has 299 rows"):
        model.associations(x, [*y["area"]][1:])
