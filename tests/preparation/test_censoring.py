"""Cells below a limit of detection are filled with about the mean of what was really there."""

import numpy as np
import pandas as pd
import pytest

from ngca_cli.preparation.censoring import Censoring
from tests.support import ngca, write


@pytest.mark.parametrize("transform", ["", "--transform log", "--transform asinh"])
def test_completed_cells_are_near_the_true_means(transform):
    z = np.random.default_rng(0).normal(size=(6000, 4))
    x, limits = (
        np.c_[np.exp(1.5 * z[:, 0]), z[:, 1].round(2), z[:, 2] + 1, z[:, 3]],
        [1, 0, 0.5, -1],
    )
    if "log" in transform:
        x, limits = np.exp(z), [1, 0.5, 2, 0.3]
    is_low = x < limits
    write(np.where(is_low, np.nan, x), "x.parquet")
    ngca(f"fit x.parquet --method pca -d 1 --missing low {transform} -o m.npy")
    ngca("project x.parquet -m m.npy --completed -o out.csv")
    filled = pd.read_csv("out.csv").where(is_low).mean()
    assert [*filled] == pytest.approx([*pd.DataFrame(x).where(is_low).mean()], abs=0.06)


@pytest.mark.parametrize("n", [50, 200, 2000])
def test_skewed_amounts_are_seldom_filled_below_zero(n):
    rng = np.random.default_rng(0)
    x = np.hstack([rng.gamma(shape, size=(n, 100)) for shape in (0.5, 1, 2, 4)])
    x = np.hstack([x, rng.lognormal(size=(n, 100)), np.abs(rng.normal(size=(n, 100)))])
    x[x < np.quantile(x, 0.3, axis=0)] = np.nan
    filled = Censoring.of(x, np.nanmin(x, axis=0)).apply(x, None)
    assert np.mean(filled.min(axis=0) < 0) < 0.02


def test_counts_whose_least_is_zero_are_filled_with_zero():
    x = np.random.default_rng(0).lognormal(1, 1, (500, 1)).round()
    x[:100] = np.nan
    assert not Censoring.of(x, np.zeros(1)).apply(x, None)[:100].any()
