"""A preparation is the same wherever it is applied."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ngca_cli import NGCA
from ngca_cli.errors import Code
from tests.support import DATA, failing_with, ngca, save, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RECIPES = {
    "--missing fill": {"missing": "fill"},
    "--missing drop": {"missing": "drop"},
    "--transform log": {"transformation": "log"},
    "--transform counts": {"transformation": "counts"},
    "--transform asinh --cofactor 2": {"transformation": "asinh", "cofactor": 2},
    "--center-by run": {"center_by": "run"},
    "--missing drop --center-by run": {"missing": "drop", "center_by": "run"},
    "--missing fill --transform log --center-by run": {
        "missing": "fill",
        "transformation": "log",
        "center_by": "run",
    },
}


def table(holes=False, samples=9000):
    x = np.exp(simulated(samples=samples, features=4)[0] / 4)
    x[np.random.default_rng(0).random(x.shape) < 0.05 * holes] = np.nan
    frame = pd.DataFrame(x, columns=list("abcd"))
    return frame.assign(n=np.arange(samples), run=[f"r{j // 7 % 3}" for j in range(samples)])


@pytest.mark.parametrize("options", RECIPES)
def test_fit_project_streaming_and_python_agree(options):
    (frame := table("--missing" in options)).to_csv("x.csv", index=False)
    frame.to_parquet("x.parquet", row_group_size=1700)
    fit = f"fit --method pca -d 2 {options}"
    ngca(f"{fit} x.csv -o b.npy --projected z.npy")
    ngca(f"{fit} x.parquet -o streamed.npy --memory 10KB")
    ngca(
        "project x.parquet -m b.npy -o again.npy" + (" --missing drop" if "drop" in options else "")
    )
    assert_allclose(np.load("streamed.npy"), np.load("b.npy"), atol=1e-10)
    z, model = np.load("z.npy"), NGCA(2, "pca", **RECIPES[options])
    assert_allclose(np.load("again.npy"), z, atol=1e-10)
    assert_allclose(model.fit_transform(frame), z, atol=1e-10)
    assert_allclose(pickle.loads(pickle.dumps(model)).transform(frame), z, atol=1e-10)
    if "drop" not in options:
        assert NGCA.load("b.npy").get_params() | RECIPES[options] == NGCA.load("b.npy").get_params()
        assert_allclose(NGCA.load("b.npy").transform(frame), z, atol=1e-10)


@pytest.mark.parametrize("options", [recipe for recipe in RECIPES if "drop" not in recipe])
def test_all_components_give_back_the_original_units_with_no_hole(options):
    (frame := table("--missing" in options, 400)).to_csv("x.csv", index=False)
    ngca(f"fit x.csv --method pca -d 4 -o b.npy {options}")
    ngca("project x.csv -m b.npy --reconstruct -o back.csv")
    back = pd.read_csv("back.csv")
    assert back.notna().all(axis=None)
    pd.testing.assert_frame_equal(back.where(frame.notna()), frame, check_dtype=False)


@pytest.mark.gives(Code.TEXT_COLUMNS)
def test_a_frames_text_categories_and_dates_are_left_out_with_a_note(told):
    frame = table(samples=300).drop(columns="n")
    mixed = frame.assign(kind=pd.Categorical(np.arange(300) % 2), day=pd.Timestamp("2020-01-01"))
    model = NGCA(2, "pca").fit(mixed.astype({"a": object}))
    assert model.notes_ == [
        "These columns hold no numbers, and were left out: 'run', 'kind' and 'day'."
    ]
    assert Code.TEXT_COLUMNS in told
    assert_allclose(model.transform(mixed), NGCA(2, "pca").fit_transform(frame[[*"abcd"]]))
    assert model.get_feature_names_out(mixed.columns).tolist() == ["ngc1", "ngc2"]


@pytest.mark.gives(Code.NEW_GROUPS)
def test_python_tells_of_new_groups_and_needs_their_column():
    frame = table(samples=300)
    model = NGCA(2, "pca", center_by="run").fit(frame)
    with pytest.warns(UserWarning, match="'other'") as caught:
        z = model.transform(frame.assign(run="other", a=frame["a"] + 50))
    assert caught[0].message.code == Code.NEW_GROUPS
    assert_allclose(z.mean(axis=0), 0, atol=1e-12)
    with failing_with(Code.COLUMN_MISMATCH):
        model.transform(frame.drop(columns="run"))


def test_a_stored_preparation_projects_as_it_did():
    """Where a cell is filled, the stored values have the error of the solve that made them."""
    ngca("project -o z.npy -m", DATA / "prepared/model.ngca.json", DATA / "prepared/table.csv")
    z, then = np.load("z.npy"), np.load(DATA / "prepared/projected.npy")
    whole = pd.read_csv(DATA / "prepared/table.csv").notna().all(axis=1)
    assert_allclose(z[whole], then[whole], rtol=0, atol=1e-12)
    assert_allclose(z, then, rtol=0, atol=1e-5)
    assert_allclose(z, by_the_book(DATA / "prepared"), rtol=0, atol=1e-10)


def by_the_book(folder):
    model = json.loads((folder / "model.ngca.json").read_text())
    frame, steps = pd.read_csv(folder / "table.csv"), model["preparation"]
    centring, filling = steps["centring"], {k: np.array(v) for k, v in steps["filling"].items()}
    means = np.array(centring["means"])[frame["run"].map(centring["groups"].index), :4]
    x = np.arcsinh(frame[[*"abcd"]].to_numpy() / 5) - means + centring["overall"][:4]
    factors, mean = (filling["scale"][:, None] * filling["axes"])[:4], filling["mean"][:4]
    covariance = factors * filling["variances"] @ factors.T
    for row in x:
        lost = np.isnan(row)
        weights = np.linalg.solve(covariance[~lost][:, ~lost], (row - mean)[~lost])
        row[lost] = mean[lost] + covariance[lost][:, ~lost] @ weights
    return (x - model["mean"][:4]) @ np.array(model["basis"])[:4]


def test_damage_to_any_part_of_a_preparation_is_named():
    text = Path(DATA, "prepared/model.ngca.json").read_text()
    for step, fields in json.loads(text)["preparation"].items():
        for field in fields:
            for wrong in (None, [[1.0]], -1.0):
                stored = json.loads(text)
                stored["preparation"][step][field] = wrong
                with failing_with(Code.BAD_MODEL):
                    NGCA.load(save(json.dumps(stored), "odd.ngca.json"))
