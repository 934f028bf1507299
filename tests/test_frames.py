"""Python reads a frame as the command reads its file."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ngca_cli import NGCA
from ngca_cli.errors import Code
from tests.support import failing_with, ngca, simulated

X = simulated(samples=200, features=4)[0]
FRAME = pd.DataFrame(X, columns=[*"abcd"])
MIXED = FRAME.assign(
    zip=[str(10_000 + 37 * i) for i in range(200)],
    flag=X[:, 0] > 0,
    count=pd.array(np.arange(200) % 7, "Int64"),
    kind=pd.Categorical(np.arange(200) % 3),
    day=pd.Timestamp("2024-01-01"),
    nothing=np.nan,
    pair=[*np.sin(X[:, :2])],
)


@pytest.mark.parametrize("as_polars", [False, True])
def test_a_frame_has_the_features_of_its_parquet_file(as_polars):
    frame = pl.from_pandas(MIXED.drop(columns="kind")) if as_polars else MIXED
    MIXED.to_parquet("x.parquet")
    ngca("fit x.parquet --method pca -d 2 -o m.npy --projected z.npy")
    ours, theirs = NGCA(2, "pca").fit(frame), NGCA.load("m.npy")
    assert ours.columns_.tolist() == [*"abcd", "flag", "count", "pair[1]", "pair[2]"]
    assert_array_equal(ours.columns_, theirs.columns_)
    for estimator in (ours, theirs):
        assert_allclose(estimator.transform(frame), np.load("z.npy"), atol=1e-12)


@pytest.mark.parametrize("names", [[*"abcd"], [400, 450, 500, 550], [0, 1, 2, 3]])
def test_columns_are_matched_by_name(names):
    frame = FRAME.set_axis(names, axis=1)
    estimator = NGCA(2, "pca").fit(frame)
    assert_array_equal(estimator.transform(frame[names[::-1]]), estimator.transform(frame))
    with failing_with(Code.COLUMN_MISMATCH):
        estimator.transform(frame.rename(columns={names[-1]: "other"}))


def test_a_frame_with_no_names_of_its_own_is_matched_by_position():
    bare = pd.DataFrame(X)
    z = NGCA(2, "pca").fit_transform(X)
    for fitted, given in [(bare, FRAME), (FRAME, bare), (X, bare), (bare, X)]:
        assert_allclose(NGCA(2, "pca").fit(fitted).transform(given), z, atol=1e-12)


def test_a_masked_cell_is_missing():
    masked = np.ma.masked_greater(X, 4)
    with pytest.raises(ValueError, match="NaN"):
        NGCA(2, "pca").fit(masked)
    ours, theirs = (
        NGCA(2, "pca", missing="fill").fit_transform(x) for x in (masked, masked.filled(np.nan))
    )
    assert_array_equal(ours, theirs)


def test_the_names_in_are_all_that_transform_needs():
    frame = FRAME.assign(site=[*"uv"] * 100, who="Ann")
    fitted = NGCA(2, "pca", center_by="site").fit(frame)
    fitted.save("m.npy")
    for estimator in (fitted, NGCA.load("m.npy"), pickle.loads(pickle.dumps(fitted))):
        names = estimator.feature_names_in_
        assert (names.tolist(), estimator.n_features_in_) == ([*"abcd", "site"], 5)
        assert_array_equal(estimator.transform(frame[names]), fitted.transform(frame))
        assert len(estimator.get_feature_names_out(names)) == 2


@pytest.mark.parametrize("kind", [object, str])
def test_a_word_among_numbers_is_named(kind):
    spoilt = FRAME.astype({"b": kind})
    spoilt.loc[150, "b"] = "n.d."
    with pytest.warns(
        UserWarning, match="'b' was left out as text, but it holds numbers and 'n.d.'"
    ):
        NGCA(2, "pca").fit(spoilt)
    with pytest.raises(ValueError, match=r"column 'b': 'n\.d\.' is not a number"):
        NGCA(2, "pca").fit(FRAME).transform(spoilt)
