"""--categories: words become features, and come back as words."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ngca_cli import NGCA
from ngca_cli.base.limits import MAX_LEVELS
from ngca_cli.errors import Code
from tests.support import ngca, separation, summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIT = "fit -d 2 -o m.npy --projected z.npy --diagnostics diag"
FEATURES = ["age", "pay", "town=Ely", "town=Rye", "town=York", "plan=full", "plan=lite"]


def survey(n=400, seed=0):
    rng = np.random.default_rng(seed)
    kind = rng.integers(3, size=n)
    return pd.DataFrame(
        {
            "id": [f"r{j}" for j in range(n)],
            "town": np.take(["York", "Ely", "Rye"], kind),
            "age": (30 + 15 * kind + rng.normal(0, 2, n)).round(2),
            "day": pd.date_range("2020-01-01", periods=4).astype(str)[rng.integers(4, size=n)],
            "plan": np.where((kind == 1) ^ (rng.random(n) < 0.05), "full", "lite"),
            "pay": rng.lognormal(7, 0.3, n).round(2),
        }
    )


def saved(frame, name="x.csv"):
    frame.to_csv(name, index=False) if name.endswith("csv") else frame.to_parquet(name)
    return name


@pytest.mark.parametrize("name", ["x.csv", "x.parquet"])
def test_all_takes_words_and_passes_over_ids_and_dates(name):
    frame = survey()
    ngca(f"{FIT} --categories all", saved(frame, name))
    model = NGCA.load("m.npy")
    assert model.columns_.tolist() == FEATURES
    x = pd.get_dummies(frame[["age", "pay", "town", "plan"]], prefix_sep="=")[FEATURES]
    x = x.to_numpy(float)
    assert_allclose(np.load("z.npy"), (x - x.mean(axis=0)) @ np.load("m.npy"), atol=1e-9)
    python = NGCA(2, categories="all").fit(frame)
    for each in (model, python, pickle.loads(pickle.dumps(python))):
        assert_allclose(each.transform(frame), np.load("z.npy"), atol=1e-7)
    assert summary()["warning_codes"] == []
    assert Code.COLLINEAR_COLUMN not in summary()["note_codes"]


def test_a_table_of_words_alone_is_fitted_and_restored():
    frame = survey()[["town", "plan"]].assign(kind=[1, 2] * 200)
    ngca("fit --label kind --categories all -d 3 -o m.npy", saved(frame, "x.parquet"))
    ngca("project -m m.npy --reconstruct -o back.parquet", saved(frame))
    assert pd.read_parquet("back.parquet").to_dict("list") == frame.to_dict("list")


def test_codes_are_categories_when_named_however_they_are_spelt():
    frame = survey().assign(town=lambda rows: rows["town"].map({"York": 10, "Ely": 2, "Rye": 3}))
    ngca(f"{FIT} --categories town", saved(frame))
    assert NGCA.load("m.npy").columns_.tolist()[2:] == ["town=2", "town=3", "town=10"]
    ngca("project -m m.npy -o again.npy", saved(frame.astype({"town": float}), "x.parquet"))
    assert_allclose(np.load("again.npy"), np.load("z.npy"), atol=1e-9)


@pytest.mark.gives(Code.NEW_LEVELS)
def test_new_rows_may_lack_levels_or_bring_new_ones(told):
    frame = survey()
    ngca(f"{FIT} --categories all", saved(frame))
    some = frame[frame["town"] == "Rye"][:5]
    assert "not met" not in ngca("project -m m.npy -o a.npy", saved(some)).err
    assert_allclose(np.load("a.npy"), np.load("z.npy")[some.index], atol=1e-9)
    assert "'Bath'" in ngca("project -m m.npy -o b.npy", saved(some.assign(town="Bath"))).err
    assert Code.NEW_LEVELS in told
    rye = np.load("m.npy")[FEATURES.index("town=Rye")]
    assert_allclose(np.load("b.npy"), np.load("a.npy") - rye, atol=1e-9)


def test_levels_that_look_alike_are_one_or_draw_a_warning():
    frame = survey().replace({"Rye": "R\u00e9", "York": "Re\u0301"})
    frame.loc[0, "plan"] = "Full."
    assert "'Full.' and 'full' count as" in ngca(f"{FIT} --categories all", saved(frame)).err
    assert NGCA.load("m.npy").columns_.tolist()[2:5] == ["town=Ely", "town=Ré", "plan=Full."]


def test_a_blank_is_a_missing_cell():
    frame = survey()
    holed = frame.assign(town=frame["town"].mask(frame.index < 20))
    refusal = ngca(f"{FIT} --categories all", saved(holed), status=1).err
    assert "'town'" in refusal
    assert "town=" not in refusal
    ngca(f"{FIT} x.csv --categories all --missing drop")
    assert summary()["n_dropped"] == 20
    ngca(f"{FIT} x.csv --categories all --missing fill")
    assert summary()["n_filled"] == 20
    holed.loc[30, "plan"] = "new"
    ngca("project -m m.npy --completed -o whole.csv", saved(holed))
    whole = pd.read_csv("whole.csv")
    pd.testing.assert_frame_equal(whole.mask(holed.isna()), holed)
    assert np.mean(whole["town"][:20] == frame["town"][:20]) >= 0.9


def test_an_ordered_categorical_is_one_feature_by_rank():
    frame, ranks = survey(), ["York", "Ely", "Rye"]
    ordered = frame.assign(town=pd.Categorical(frame["town"], ranks, ordered=True))
    ngca(f"{FIT} --categories town", saved(ordered, "x.parquet"))
    assert NGCA.load("m.npy").columns_.tolist() == ["town", "age", "pay"]
    numbers = frame.assign(town=frame["town"].map(ranks.index))
    assert_allclose(NGCA(2).fit_transform(numbers), np.load("z.npy"), atol=1e-7)
    assert_allclose(
        NGCA(2, categories=["town"]).fit_transform(ordered), np.load("z.npy"), atol=1e-7
    )
    ngca("project -m m.npy --reconstruct -o back.csv", saved(frame))
    assert np.mean(pd.read_csv("back.csv")["town"] == frame["town"]) > 0.95


@pytest.mark.parametrize("transform", ["log", "asinh"])
def test_a_transform_leaves_the_levels_alone(transform):
    frame, function = survey(), {"log": np.log, "asinh": lambda x: np.arcsinh(x / 5)}[transform]
    ngca(f"{FIT} --categories all --method pca --transform {transform}", saved(frame))
    by_hand = frame.assign(**function(frame[["age", "pay"]]))
    assert_allclose(
        NGCA(2, "pca", categories="all").fit_transform(by_hand), np.load("z.npy"), atol=1e-9
    )


def test_a_rare_level_does_not_take_over_the_picture():
    rng = np.random.default_rng(0)
    kind = rng.integers(3, size=600)
    frame = pd.DataFrame(rng.normal(size=(600, 4)) + 3 * np.eye(3, 4)[kind], columns=[*"abcd"])
    for j in range(4):
        frame[f"rare{j}"] = np.where(np.arange(600) < 5, "yes", "no")
    assert separation(NGCA(2, categories="all").fit_transform(frame), kind) > 0.93


def test_an_odd_row_is_blamed_on_the_files_own_column():
    frame = survey(1000)
    frame["plan"] = np.where(frame["town"] == "Ely", "full", "lite")
    frame["size"] = np.where(frame["town"] == "Ely", "big", "small")
    ngca("fit --categories all --false-alarms 0.01 -o m.npy", saved(frame))
    odd = frame[frame["town"] == "Rye"][:1].assign(plan="full")
    ngca("project -m m.npy --outlier-score -o z.csv", saved(odd))
    assert pd.read_csv("z.csv")["outlier_columns"][0].split("; ")[0] == "plan"


def test_streamed_and_several_files_give_the_same():
    frame = survey().sort_values("town")
    ngca(f"{FIT} --categories town,plan", saved(frame))
    whole = np.load("z.npy")
    ngca(
        f"{FIT} --categories town,plan --memory 1KB", saved(frame[:90], "a.csv"), saved(frame[90:])
    )
    assert_allclose(np.load("z.npy"), whole, atol=1e-9)
    ngca(f"{FIT} - --categories town,plan", stdin=Path(saved(frame)).read_bytes())
    assert_array_equal(np.load("z.npy"), whole)


def test_too_many_levels_are_refused_by_name():
    said = ngca(f"{FIT} --categories town,id", saved(survey(MAX_LEVELS + 1)), status=1).err
    assert f"'id' has more levels than the limit of {MAX_LEVELS}" in said


def test_without_the_option_it_is_offered():
    assert "--categories all" in ngca(FIT, saved(survey())).err
    assert len(np.load("m.npy")) == 2
    line = ngca(f"{FIT} x.csv --columns town,age,pay", status=1).err.splitlines()[-1]
    assert "--categories town" in line
    assert "--na-values" not in line
    ngca(line.partition("ngca ")[2])
    assert len(np.load("m.npy")) == 5


@pytest.mark.parametrize("names", [[0, 1, 2, 3], [5, 3, 1, 2], ["a", "3", "b", "2"], None])
def test_an_integer_is_a_position_whatever_the_columns_are_called(names):
    rng = np.random.default_rng(0)
    x = np.c_[rng.normal(size=(60, 2)), rng.integers(3, size=60), rng.integers(5, size=60)]
    table = x if names is None else pd.DataFrame(x, columns=names)
    features = NGCA(1, "pca", categories=[2]).fit(table).columns_
    coded = "x3" if names is None else names[2]
    assert [name for name in features if "=" in name] == [f"{coded}={j}" for j in range(3)]
    with pytest.raises(ValueError, match="position 4"):
        NGCA(1, "pca", categories=[4]).fit(table)


def test_a_level_counts_by_twice_its_indicator_and_is_not_standardised():
    rng = np.random.default_rng(0)
    levels = rng.choice([*"abc"], 500, p=[0.7, 0.28, 0.02])
    table = pd.DataFrame({"x": rng.normal(size=500) + (levels == "a"), "kind": levels})
    model = NGCA(2, "pca", standardize=True, categories=["kind"]).fit(table)
    scaled = np.c_[table["x"] / table["x"].std(ddof=0), 2 * pd.get_dummies(levels)]
    variances = np.linalg.eigvalsh(np.cov(scaled.T))[::-1][:3]
    assert model.eigenvalues_ / model.eigenvalues_[0] == pytest.approx(variances / variances[0])
