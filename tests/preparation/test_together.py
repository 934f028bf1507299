"""Steps of preparation that work alone also work together, and with dirt in the table."""

import pickle
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import truncnorm

from ngca_cli import NGCA
from ngca_cli.core.hashing import salted
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code
from ngca_cli.preparation.censoring import Censoring
from ngca_cli.preparation.filling import fit_gaussian
from tests.support import error, ngca, separation, summary, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FEATURES = [f"v{j + 1}" for j in range(6)]
FIT = "fit -o m.npy --projected z.npy --diagnostics diag"


def sites(n=900, seed=0, offsets=3.0, shares=(0.5, 0.5, 0.5)):
    """Two classes at three sites, in positive numbers."""
    rng = np.random.default_rng(seed)
    site = np.arange(n) % 3
    kind = (rng.random(n) < np.take(shares, site)).astype(int)
    x = rng.normal(size=(n, 6)) + np.outer(kind, [4, -3, 3, 0, 2, 0])
    x += 40 + offsets * np.random.default_rng(1).normal(size=(3, 6))[site]
    return pd.DataFrame(x, columns=FEATURES).assign(
        site=np.take([*"ABC"], site), kind=np.take([*"pq"], kind)
    )


def saved(frame, name="x.parquet"):
    frame.to_parquet(name, row_group_size=250) if "parquet" in name else frame.to_csv(
        name, index=False
    )
    return name


def holed(frame, share=0.05):
    holes = np.random.default_rng(2).random((len(frame), 6)) < share
    return frame.assign(**frame[FEATURES].mask(holes))


@settings(max_examples=20)
@given(
    transformation=st.sampled_from([None, "log", "asinh", "counts"]),
    center_by=st.sampled_from([None, "site"]),
    missing=st.sampled_from(["error", "drop", "fill", "low"]),
    robust=st.booleans(),
    seed=st.integers(0, 9),
)
def test_any_combination_gives_one_answer(transformation, center_by, missing, robust, seed):
    frame = sites(seed=seed, offsets=3.0 if center_by else 0)
    frame[FEATURES] = frame[FEATURES] * np.linspace(1, 2, 6)
    if missing == "low":
        frame[FEATURES] = frame[FEATURES].mask(frame[FEATURES] < frame[FEATURES].quantile(0.05))
    elif missing != "error":
        frame = holed(frame)
    parameters = {"transformation": transformation, "center_by": center_by, "missing": missing}
    flags = {"--transform": transformation, "--center-by": center_by, "--missing": missing}
    options = " ".join(f"{flag} {value}" for flag, value in flags.items() if value)
    options += " -d 1 --method pca" + " --robust" * robust
    ngca(f"{FIT} {options}", saved(frame, "x.csv"))
    z = np.load("z.npy")
    assert "suit" not in ngca(f"project x.csv -m m.npy -o again.npy --missing {missing}").err
    assert_allclose(np.load("again.npy"), z, atol=1e-9)
    ngca(f"fit {options} --memory 1KB -o streamed.npy", saved(frame))
    assert_allclose(np.load("streamed.npy"), np.load("m.npy"), atol=1e-9)
    model = NGCA(1, "pca", robust=robust, **parameters).fit(frame)
    assert_allclose(pickle.loads(pickle.dumps(model)).transform(frame), z, atol=1e-9)
    assert_allclose(NGCA.load("m.npy").set_params(missing=missing).transform(frame), z, atol=1e-9)
    if robust:
        spoilt, row = frame.copy(), frame.dropna().index[seed]
        spoilt.loc[row, FEATURES[seed % 6]] *= 100
        ours, theirs = (
            NGCA(1, robust=True, **parameters).fit(table).transform(frame)
            for table in (frame, spoilt)
        )
        whole = ~np.isnan(ours[:, 0])
        assert 1 - np.corrcoef(ours[whole, 0], theirs[whole, 0])[0, 1] ** 2 < 0.02


@pytest.mark.parametrize("factor", [100, 1e9])
def test_typos_are_the_only_wild_rows_after_centring_and_filling(factor):
    frame = holed(sites(), 0.1)
    frame.loc[[5, 6, 500], "v2"] = 40 * factor
    ngca(f"{FIT} -d 1 --center-by site --missing fill --robust", saved(frame))
    assert pd.read_csv("diag/wild_rows.csv")["row"].tolist() == [6, 7, 501]
    assert separation(np.load("z.npy"), frame["kind"]) > 0.97


def test_a_typo_in_a_new_group_spoils_only_its_row():
    model = NGCA(2, seek="outliers", center_by="site").fit(sites())
    new = sites(200, seed=5, offsets=0).assign(site="D")
    clean = model.outlier_score(new)
    new.loc[0, "v3"] *= 100
    assert model.outlier_score(new)[0] > 10
    assert_allclose(model.outlier_score(new)[1:], clean[1:], atol=0.1)


def test_known_groups_keep_their_means_when_a_new_one_comes():
    frame = sites()
    model, some = NGCA(1, center_by="site").fit(frame), frame[frame["kind"] == "p"]
    beside_new = model.transform(pd.concat([some, frame[:50].assign(site="D")]))
    assert_allclose(beside_new[: len(some)], model.transform(frame)[some.index], atol=1e-12)


@pytest.mark.gives(Code.LONE_ROWS)
def test_lone_rows_are_named_and_get_no_result():
    frame = sites()
    lone = sites(40, seed=3).assign(site=[f"L{j}" for j in range(40)])
    ngca(f"{FIT} -d 1 --center-by site", saved(frame))
    plain = np.load("z.npy")
    assert "901, 902" in ngca(f"{FIT} -d 1 --center-by site", saved(pd.concat([frame, lone]))).err
    assert (summary()["warning_codes"], summary()["n_samples"]) == ([Code.LONE_ROWS], 900)
    assert_allclose(np.load("z.npy"), np.r_[plain, np.full((40, 1), np.nan)], atol=1e-9)
    done = ngca("project -q -m m.npy", saved(frame[:1].assign(site="new")))
    assert ("'new'" in done.err, done.out.splitlines()[1][-1]) == (True, ",")
    assert np.isfinite(NGCA.load("m.npy").transform(frame.assign(site="L0"))).all()


def test_a_known_group_that_has_moved_is_warned_of():
    ngca(f"{FIT} -d 1 --center-by site", saved(frame := sites()))
    assert not ngca("project -q -m m.npy", saved(sites(60, seed=7))).err
    frame.loc[frame["site"] == "B", FEATURES] += 3
    assert "The rows of 'B' lie far" in ngca("project -q -m m.npy", saved(frame)).err


@pytest.mark.parametrize(
    "values",
    [
        pd.to_datetime(["2024-01-05", "2024-01-06", "2024-02-01"]),
        pd.to_datetime(["2024-01-05 08:00", "2024-01-05 09:30", "2024-01-06 00:00"], utc=True),
        [True, False, True],
        [1.0, 2.5, 30.0],
        ["NA", "None", "EU"],
    ],
)
def test_groups_match_by_value_in_any_format(values, told):
    frame = sites(300).assign(site=[*values] * 100)
    ngca(f"{FIT} -d 1 --center-by site", saved(frame, "x.csv"))
    assert f"Each of the {len({*values})} groups" in summary()["notes"][0]
    ngca("project -m m.npy -o again.npy", saved(frame[:3]))
    assert_allclose(np.load("again.npy"), np.load("z.npy")[:3], atol=1e-9)
    assert_allclose(NGCA.load("m.npy").transform(frame[:3]), np.load("z.npy")[:3], atol=1e-9)
    assert Code.NEW_GROUPS not in told


@pytest.mark.parametrize(
    ("shares", "warned"), [((0.1, 0.5, 0.9), True), ((0.45, 0.5, 0.55), False)]
)
def test_classes_in_unequal_shares_are_warned_of(shares, warned):
    ngca(f"{FIT} -d 1 --center-by site --label kind", saved(sites(shares=shares)))
    assert (Code.UNEQUAL_GROUPS in summary()["warning_codes"]) == warned


@pytest.mark.parametrize("options", ["--transform asinh", "--center-by site", "--missing fill"])
def test_a_no_data_code_is_named_as_the_file_has_it(options):
    frame = holed(sites()) if "fill" in options else sites()
    frame.loc[[3, 40, 77, 400], "v3"] = -999
    assert "--na-values=-999 " in ngca(f"{FIT} -d 1 {options}", saved(frame)).err


def test_completing_changes_only_the_holes_and_nothing_erases_a_cell():
    frame = holed(whole := sites(offsets=0))
    frame.loc[9, FEATURES[1:]] = np.nan
    ngca(f"{FIT} -d 1 --missing fill --transform log", saved(frame))
    ngca("project x.parquet -m m.npy --completed -o back.parquet")
    back = pd.read_parquet("back.parquet")
    pd.testing.assert_frame_equal(back.where(frame.notna()), frame, check_exact=True)
    assert back.isna().any(axis=1).to_numpy().nonzero()[0].tolist() == [9]
    assert (back[FEATURES] - whole[FEATURES]).where(frame.isna())["v1"].std() < 0.65 * whole[
        "v1"
    ].std()
    for option in ("--reconstruct", "--remove 1", "--remove 1 --missing drop"):
        ngca(f"project x.parquet -m m.npy {option} -o back.parquet")
        assert pd.read_parquet("back.parquet").notna().ge(frame.notna()).all(axis=None)
    ngca(f"{FIT} -d 1", saved(whole))
    assert "--missing fill or low" in ngca("project x.parquet -m m.npy --completed", status=2).err


def test_counts_with_holes_are_scaled_as_if_they_had_none():
    rng = np.random.default_rng(0)
    x = rng.poisson(np.r_[6000, [200] * 9] * rng.lognormal(0, 0.3, (1500, 1))).astype(float)
    given = np.where(rng.random(x.shape) < 0.05, np.nan, x)
    z = NGCA(3, "pca", transformation="counts", missing="fill").fit_transform(given)
    assert np.abs(np.corrcoef(np.isnan(given[:, 0]), z.T)[0, 1:]).max() < 0.1


def counts(seed=0):
    rng = np.random.default_rng(seed)
    kind = rng.integers(2, size=300)
    rates = np.random.default_rng(0).lognormal(2, 0.7, (2, 100))[kind]
    return rng.poisson(rates * rng.lognormal(0, 0.4, (300, 1))).astype(float), kind


@pytest.mark.gives(Code.DOMINANT_COUNTS)
def test_logarithms_are_not_taken_for_counts_and_tallies_are_named():
    x = counts()[0]
    assert not ngca(f"{FIT} -q -d 1 --transform counts", write(x, "x.csv")).err
    assert not ngca("project -q -m m.npy", write(counts(1)[0] * 1.5, "y.csv")).err
    assert "their logarithms" in ngca("project -q -m m.npy", write(np.log1p(x), "y.csv")).err
    ngca(f"{FIT} -d 1 --transform counts", write(x, "x.csv", unmapped=x.sum(axis=1)[::-1]))
    assert Code.DOMINANT_COUNTS in summary()["warning_codes"]
    assert "Column 'unmapped' holds 50%" in " ".join(summary()["warnings"])


def test_absent_columns_are_filled_on_request_as_empty_ones_are():
    ngca(f"{FIT} -d 1 --missing fill", saved(frame := sites(offsets=0)))
    ngca("project -m m.npy -o z.npy", saved(frame.assign(v2=np.nan)))
    assert (
        "use --missing fill"
        in ngca("project -m m.npy", saved(frame.drop(columns="v2")), status=1).err
    )
    assert (
        "filled from the others: 'v2'"
        in ngca("project x.parquet -m m.npy --missing fill -o again.npy").err
    )
    assert_array_equal(np.load("again.npy"), np.load("z.npy"))


def test_a_row_with_plenty_of_cells_is_filled_however_many_it_lacks():
    rng = np.random.default_rng(0)
    kind = np.arange(220) % 2
    x = rng.binomial(2, rng.uniform(0.2, 0.8, (2, 1000))[kind]).astype(float)
    model = NGCA(1, "pca", missing="fill").fit(x[:180])
    z = model.transform(np.where(rng.random((40, 1000)) < 0.85, np.nan, x[180:]))
    assert abs(np.corrcoef(z[:, 0], kind[180:])[0, 1]) > 0.9


def test_each_round_of_filling_draws_afresh():
    """With one seed, the covariance would be fitted to the draws' own noise."""
    rng = np.random.default_rng(0)
    x = np.outer(rng.normal(size=100), rng.normal(size=12)) + rng.normal(size=(100, 12))
    given = np.where(rng.random(x.shape) < 0.4, np.nan, x)
    filled = fit_gaussian(given.copy(), 0, Runtime()).completed(given)
    assert np.std((filled - x)[np.isnan(given)]) < 1.4


@pytest.mark.parametrize("word", ["ND", "<5", 0])
def test_values_below_detection_are_offered_low_and_keep_their_class(word):
    rng = np.random.default_rng(0)
    kind = np.arange(120) % 2
    x = rng.lognormal(5, 0.5, (120, 20))
    x[:, :6] /= np.where(kind, 100, 1)[:, None]
    frame = pd.DataFrame(x).add_prefix("v").astype(object).mask(x < 5, word)
    err = ngca(f"{FIT} -d 1 --transform log", saved(frame, "x.csv"), status=1).err
    assert err.endswith("--missing low\n")
    ngca("", *shlex.split(err.partition("Try: ngca ")[2]))
    assert separation(np.load("z.npy"), kind) > 0.98
    ngca("project x.csv -m m.npy --completed -o back.npy")
    back, limits = np.load("back.npy"), np.where(x < 5, np.inf, x).min(axis=0)
    assert_array_equal((back > 0) & (back < limits), x < 5)


def test_low_cells_follow_the_normal_tail_that_was_cut_off():
    x = np.random.default_rng(0).normal(-3, 2, (20_000, 1))
    censoring = Censoring.of(np.where(x < -4, np.nan, x), x[x >= -4].min(keepdims=True))
    tail, holes = truncnorm(-np.inf, -0.5, -3, 2), np.full((20_000, 1), np.nan)
    drawn = censoring.apply(holes, salted(np.arange(20_000), 0))
    assert (drawn.mean(), drawn.std()) == pytest.approx((tail.mean(), tail.std()), abs=0.05)
    assert censoring.apply(holes, None)[0, 0] == pytest.approx(tail.mean(), abs=0.05)


def test_a_restored_table_with_a_guarded_name_projects():
    frame = sites().rename(columns={"v2": "-log10p"}).replace({"site": {"A": "-DOX"}})
    ngca(f"{FIT} -d 2 --center-by site", saved(frame))
    ngca("project x.parquet -m m.npy --remove 2 -o clean.csv")
    ngca("project clean.csv -m m.npy -o again.npy")
    assert_allclose(np.load("again.npy")[:, 0], np.load("z.npy")[:, 0], atol=1e-9)


@pytest.mark.gives(Code.DUST)
def test_dust_gets_no_weight_and_channels_in_small_units_do():
    rng = np.random.default_rng(0)
    x = rng.gamma(3, size=(400, 64)) / 30
    x[:, [7, 20]] *= [1e-32, 1e-7]
    ngca(f"{FIT} -d 2", write(x, "x.npy"))
    assert Code.DUST in summary()["note_codes"]
    assert_allclose(NGCA.load("m.npy").transform(x.round(4)), np.load("z.npy"), atol=0.01)
    channels = x[:, 30:50] * np.repeat([1e-13, 1e-5], [2, 18])
    assert error(*(NGCA(2).fit_transform(table) for table in (channels, x[:, 30:50]))) < 1e-3


@pytest.mark.parametrize("factors", [100, 0.01, [1, 1, 1000, 1, 1, 1]])
@pytest.mark.gives(Code.UNSUITED_TABLE)
def test_a_table_in_other_units_is_warned_of_and_new_rows_are_not(factors):
    frame = sites(offsets=0)[FEATURES]
    model = NGCA(2, "pca").fit(frame - 40)
    with pytest.warns(UserWarning, match="does not suit the model") as caught:
        model.transform((frame - 40) * factors)
    assert caught[0].message.code == Code.UNSUITED_TABLE
    model.save("m.npy")
    new = sites(300, seed=8, offsets=0)
    for rows in (new, new[:12], new[new["kind"] == "p"]):
        assert not ngca("project -q -m m.npy", saved(rows[FEATURES] - 40)).err


@pytest.mark.parametrize(("start", "turn"), [(-180, 360), (0, 2 * np.pi)])
@pytest.mark.gives(Code.ANGLE_COLUMN)
def test_angles_that_wrap_around_are_named(start, turn):
    x = np.random.default_rng(0).normal(size=(500, 3)) * turn / 30
    ngca(f"{FIT} -d 1", write(np.c_[x[:, 0] % turn, x[:, 1:] + turn / 2] + start, "x.csv"))
    assert Code.ANGLE_COLUMN in summary()["warning_codes"]
    assert "Column 'v1' looks like angles" in " ".join(summary()["warnings"])


def test_a_drift_that_hides_events_is_named():
    rng = np.random.default_rng(0)
    x = np.cumsum(rng.normal(size=(3000, 6)), axis=0)
    x[::150, 0] += 8
    assert "filter the drift out" in ngca("fit --seek sources", write(x, "x.npy"), status=1).err


def test_a_typo_does_not_move_a_known_group():
    ngca(f"{FIT} -d 1 --center-by site", saved(frame := sites()))
    frame.loc[3, "v1"] = 1e5
    assert not ngca("project -q -m m.npy", saved(frame)).err


@pytest.mark.parametrize("missing", ["error", "fill"])
def test_the_fixed_total_of_scaled_counts_is_no_shape(missing):
    frame = pd.DataFrame(np.random.default_rng(0).poisson(200, (1500, 6)), columns=FEATURES)
    name = saved(holed(frame) if missing == "fill" else frame)
    assert (
        "Found nothing" in ngca(f"fit --transform counts --missing {missing}", name, status=1).err
    )
    ngca(f"{FIT} -d 6 --transform counts --missing {missing}", name)


def test_low_cells_lie_below_a_value_that_the_sample_has_missed(monkeypatch):
    monkeypatch.setattr("ngca_cli.preparation.learn.FILLING_ROWS", 50)
    frame = sites().assign(v1=np.nan, row=np.arange(900))
    frame.loc[[7, 500], "v1"] = 1e-3, 2e-3
    ngca(f"{FIT} -d 1 --method pca --missing low --transform log --categories site", saved(frame))
    ngca("project x.parquet -m m.npy --completed -o back.parquet")
    filled = pd.read_parquet("back.parquet")["v1"].drop([7, 500])
    assert filled.between(1e-9, 1e-3).all()
