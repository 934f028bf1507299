"""Names come before positions, and a model remembers how it was fitted."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from ngca_cli import NGCA
from ngca_cli.errors import Code
from tests.support import ngca, simulated, write

X = simulated(samples=150, features=4)[0]
FRAME = pd.DataFrame(X, columns=[*"abcd"])
NAMED = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "table": pa.Table.from_pandas,
    "batch": pa.RecordBatch.from_pandas,
    "records": lambda frame: frame.to_records(index=False),
}


@pytest.mark.parametrize("kind", NAMED)
def test_anything_with_names_is_matched_by_them(kind):
    expected = NGCA(2, "pca").fit_transform(X)
    assert_allclose(NGCA(2, "pca").fit(NAMED[kind](FRAME)).transform(FRAME[[*"dcab"]]), expected)
    assert_allclose(NGCA(2, "pca").fit(FRAME).transform(NAMED[kind](FRAME[[*"dcab"]])), expected)


@pytest.mark.filterwarnings("ignore:X .* feature names")
def test_a_frame_and_an_array_stand_for_each_other_with_categories():
    x = np.c_[X[:, :2], np.arange(150) % 3, X[:, 2:]]
    tables = [x, pd.DataFrame(x), pd.DataFrame(x, columns=[*"abgcd"])]
    for fitted, given in itertools.permutations(range(3), 2):
        model = NGCA(2, "pca", categories=[2]).fit(tables[fitted])
        assert sum("=" in name for name in model.columns_) == 3
        assert_allclose(model.transform(tables[given]), model.transform(tables[fitted]))
    model.save("m.npy")
    assert [*NGCA.load("m.npy").feature_names_in_] == [*"abgcd"]
    ngca("project -m m.npy -o z.npy", write(x, "x.npy"))
    assert_allclose(np.load("z.npy"), model.transform(x))


def test_components_are_matched_by_name_on_the_way_back():
    model = NGCA(2, "pca").set_output(transform="pandas").fit(FRAME)
    z = model.transform(FRAME)
    assert_allclose(model.inverse_transform(z[["ngc2", "ngc1"]]), model.inverse_transform(z))


def test_two_models_are_compared_by_their_columns_names():
    NGCA(2, "pca").fit(FRAME).save("a.npy"), NGCA(2, "pca").fit(FRAME[[*"dcab"]]).save("b.npy")
    assert ngca("evaluate subspace a.npy b.ngca.json --json").json["error"] < 1e-12


def test_a_series_of_colours_is_matched_by_its_index():
    model, side = NGCA(2, "pca").fit(FRAME), (FRAME["a"] > 0).rename("side")
    drawn = [
        model.plot(FRAME, color, Figure().subplots()).collections[1].get_facecolors()
        for color in (side, side.sort_values())
    ]
    assert_allclose(*drawn)


def test_a_model_remembers_to_drop_incomplete_rows():
    holes = FRAME.mask(FRAME["b"][3] == FRAME)
    ngca("fit --method pca -d 2 --missing drop -o m.npy", write(holes.to_numpy(), "x.npy"))
    ngca("project x.npy -m m.npy -o z.npy")
    assert np.flatnonzero(np.isnan(np.load("z.npy")[:, 0])).tolist() == [3]
    assert_allclose(NGCA.load("m.npy").transform(holes), np.load("z.npy"))
    assert "is missing" in ngca("project x.npy -m m.npy --missing error", status=1).err


@pytest.mark.gives(Code.ABSENT_COLUMNS)
def test_a_kept_column_that_is_absent_gets_a_note():
    ngca("fit --method pca -d 2 --keep batch -o m.npy", write(X, "x.csv", batch=range(150)))
    assert "lacks 'batch'" in ngca("project -m m.npy", write(X, "y.csv")).err
