import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support import DATA, ngca, save

X = np.random.default_rng(0).normal(5, [1, 2, 3], (50, 3))
FRAME = pd.DataFrame(X, columns=list("abc")).assign(who="Ann", code="007", kind=np.arange(50) % 2)


@pytest.fixture
def z():
    FRAME.to_csv("data.csv", index=False)
    ngca("fit data.csv --label kind --method pca -d 2 -o b.npy --projected fitted.csv")
    return (X - X.mean(axis=0)) @ np.load("b.npy")


def projected(arguments):
    return pd.read_csv(io.StringIO(ngca(f"project -m b.npy {arguments}").out), dtype={"code": str})


def test_the_label_and_the_text_come_first(z):
    found = projected("data.csv --keep b")
    assert list(found) == ["kind", "who", "code", "b", "ngc1", "ngc2"]
    assert found.code.tolist() == ["007"] * 50
    assert_allclose(found[["ngc1", "ngc2"]], z)
    assert ngca("project data.csv -m b.ngca.json").out == Path("fitted.csv").read_text()


def test_columns_are_matched_by_name(z):
    FRAME.assign(extra=1.5)[["c", "extra", "a", "b"]].to_parquet("new.parquet")
    assert_allclose(projected("new.parquet"), z)
    FRAME[["a", "b"]].to_parquet("new.parquet")
    assert "lacks the model's 'c'" in ngca("project new.parquet -m b.npy", status=1).err


def test_columns_without_names_go_by_position(z):
    np.save("new.npy", X)
    assert_allclose(projected("new.npy"), z)
    np.save("new.npy", X[:, :2])
    assert "2 features and the model has 3" in ngca("project new.npy -m b.npy", status=1).err


def test_rows_with_missing_values_stay_aligned(z):
    FRAME.assign(a=FRAME.a.mask(FRAME.index == 3)).to_csv("new.csv", index=False)
    z[3] = np.nan
    assert_allclose(projected("new.csv --missing drop")[["ngc1", "ngc2"]], z)


def test_a_late_fault_leaves_no_partial_output(z):
    save(Path("data.csv").read_text() + "1,2,x,Ann,007,1\n", "new.csv")
    assert "line 52" in ngca("project new.csv -m b.npy -o z.csv", status=1).err
    assert not Path("z.csv").exists()


def test_a_header_that_is_a_formula_gets_an_apostrophe(z):
    FRAME.rename(columns={"who": "=A1"}).to_csv("new.csv", index=False)
    assert "'=A1" in projected("new.csv")


def test_what_a_format_cannot_hold_is_mentioned(z):
    assert "no place for 'kind', 'who' and 'code'" in ngca("project data.csv -m b.npy -o z.npy").err
    assert_allclose(np.load("z.npy"), z)
    assert "--keep" in ngca("project data.csv -m b.npy -o z.npy --keep a", status=2).err


def test_a_bare_matrix_is_applied_without_centring(z):
    Path("b.ngca.json").unlink()
    assert "without centring" in ngca("project data.csv --label kind -m b.npy -o z.npy").err
    assert_allclose(np.load("z.npy"), X @ np.load("b.npy"))


def test_a_basis_and_a_model_from_different_runs_are_refused(z):
    ngca("fit data.csv --label kind --method lpp -d 2 -o other.npy")
    shutil.copy("other.npy", "b.npy")
    assert "disagrees with its model file" in ngca("project data.csv -m b.npy", status=1).err


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "not valid JSON"),
        (lambda text: text.replace('"mean"', '"moan"'), "its field 'mean'"),
        (lambda text: text.replace('"format_version": ', '"format_version": 9'), "Upgrade ngca"),
        (lambda text: "{}", "not an ngca model file"),
    ],
)
def test_a_damaged_or_later_model_is_refused(z, damage, message):
    save(damage(Path("b.ngca.json").read_text()), "b.ngca.json")
    assert message in ngca("project data.csv -m b.npy", status=1).err


@pytest.mark.parametrize("name", ["version1.npy", "version1.ngca.json"])
def test_format_version_1_still_opens(name):
    ngca("project -o z.npy", DATA / "small.csv", "-m", DATA / name)
    x, basis = (
        np.loadtxt(DATA / "small.csv", delimiter=",", skiprows=1),
        np.load(DATA / "version1.npy"),
    )
    assert_array_equal(json.loads((DATA / "version1.ngca.json").read_text())["basis"], basis)
    assert_allclose(np.load("z.npy"), (x - x.mean(axis=0)) @ basis, atol=1e-12)


def test_subspace_refuses_what_is_no_basis():
    (
        np.save("a.npy", np.ones((3, 2))),
        np.save("b.npy", np.eye(3, 2)),
        np.save("c.npy", np.eye(4, 2)),
    )
    assert "rank 1" in ngca("evaluate subspace a.npy b.npy", status=1).err
    assert "3 features" in ngca("evaluate subspace b.npy c.npy", status=1).err
