"""Stability, errors, shrinkage and broken rules."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_breast_cancer, load_wine

from ngca_cli import NGCA
from ngca_cli.errors import Code
from ngca_cli.methods.adaptive import resample
from tests.support import basis_of, codes, fit, hidden, ngca, simulated, summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_intervals_cover_the_turning_between_two_sources():
    covered = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        result = fit(np.c_[rng.laplace(size=(2000, 2)), rng.normal(size=(2000, 2))], dense=True)
        truth = np.eye(4)[:, result.basis.argmax(axis=0)] / np.sqrt(2)
        covered.append(np.abs(result.basis - truth)[:2] / result.uncertainty.standard_errors[:2])
    assert 0.75 < np.sqrt(np.mean(np.square(covered))) < 1.3


@pytest.mark.parametrize("x", [simulated("super")[0], load_wine().data], ids=["subspace", "view"])
def test_the_units_change_neither_error_nor_stability(x):
    plain, scaled = (fit(table).uncertainty for table in (x, x * np.logspace(-3, 3, x.shape[1])))
    assert scaled.expected_error == pytest.approx(plain.expected_error, rel=0.01)
    assert_allclose(scaled.stability, plain.stability, atol=0.001)


@pytest.mark.gives(Code.UNSTABLE_COMPONENT)
def test_a_source_is_steady_and_gaussian_axes_only_as_a_group():
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(8, 8))
    x = np.c_[rng.exponential(size=3000), rng.normal(size=(3000, 7))] @ mixing
    np.save("x.npy", x)
    err = " ".join(ngca("fit x.npy -d 8 -o b.npy --diagnostics diag").err.split())
    assert summary()["stability"][0] > 0.98
    other = np.c_[rng.exponential(size=3000), rng.normal(size=(3000, 7))] @ mixing
    seen = np.corrcoef((x @ np.load("b.npy")).T, (x @ basis_of(other, dim=8)).T)[:8, 8:]
    assert np.mean(summary()["stability"]) == pytest.approx(
        np.abs(seen).max(axis=1).mean(), abs=0.15
    )
    assert Code.UNSTABLE_COMPONENT in summary()["note_codes"]
    assert "span, but maybe not each of these" in err
    assert summary()["expected_error"] > 0.1
    assert NGCA(8).fit(x).stability_.tolist() == summary()["stability"]


def test_a_component_of_noise_is_not_rated_steady():
    x = hidden(np.random.default_rng(0).exponential(size=(2000, 1)), 12)[0]
    real, noise = fit(x).uncertainty.stability
    assert real > 0.98 > 0.6 > noise


@pytest.mark.gives(Code.SHRINKAGE)
def test_shrinkage_foretells_where_new_rows_fall():
    rng = np.random.default_rng(0)
    x = np.outer(np.arange(400) % 2, 0.33 * rng.normal(size=3000)) + rng.normal(size=(400, 3000))
    np.save("old.npy", x[:100])
    ngca("fit old.npy -d 1 -o b.npy --diagnostics diag")
    z = x @ np.load("b.npy")
    assert summary()["shrinkage"][0] == pytest.approx(z[100:].std() / z[:100].std(), abs=0.1)
    assert Code.SHRINKAGE in summary()["note_codes"]
    assert "New rows will spread" in ngca("project old.npy -m b.npy -o z.npy").err
    assert NGCA.load("b.npy").shrinkage_.tolist() == summary()["shrinkage"]
    assert Code.SHRINKAGE not in codes(fit(load_wine().data).notes)


@pytest.mark.parametrize("seek", ["any", "outliers"])
def test_a_row_that_breaks_a_rule_is_an_outlier(seek):
    free = np.random.default_rng(0).random((700, 3))
    x = np.c_[free, np.zeros(700), free[:, 0] + free[:, 1]].round(4)
    NGCA(2, seek=seek).fit(x[200:]).save("b.npy")
    x[0, 3], x[1, 4] = 1, x[1, 4] + 0.1
    scores = NGCA.load("b.npy").outlier_score(x[:200])
    assert scores[:2].min() > 15 > scores[2:].max()


def test_a_rule_that_new_rows_keep_only_as_well_as_the_old_flags_none():
    rng = np.random.default_rng(0)
    free = rng.normal(size=(20_100, 3))
    x = np.c_[free, free.sum(axis=1)].round(2)
    scores = NGCA(2, "pca").fit(x[:100]).outlier_score(x[100:])
    assert np.mean(scores > 3) < 0.005


def test_standard_errors_are_the_scatter_between_tables_whatever_a_refits_signs():
    def table(seed):
        rng = np.random.default_rng(seed)
        centres = np.array([[3, 3, 1], [3, -3, -1], [-3, 1, -1], [-3, -1, 1]]) * [2, 1, 1]
        return centres[rng.integers(4, size=400)] + rng.gamma(3, size=(400, 3)) / 2

    fits = [fit(table(seed), seek="clusters") for seed in range(8)]
    scatter = np.std([np.abs(found.basis) for found in fits], axis=0, ddof=1)
    errors = np.mean([found.uncertainty.standard_errors for found in fits], axis=0)
    assert 0.4 < np.linalg.norm(errors) / np.linalg.norm(scatter) < 2.5


def test_a_slow_series_is_not_rated_by_its_interleaved_rows():
    walk = np.cumsum(np.random.default_rng(0).normal(size=(2000, 12)), axis=0)
    assert fit(walk, dim=2, seek="outliers").uncertainty.expected_error > 0.4


@pytest.mark.slow
def test_the_seed_changes_neither_the_stability_nor_the_number_of_components():
    x = load_wine().data
    first, second = (fit(x, dim=None, seed=seed).uncertainty.stability for seed in (0, 1))
    assert_allclose(first, second, atol=1e-9)


@pytest.mark.slow
def test_other_halves_give_much_the_same_stability(monkeypatch):
    figures = []
    for seed in range(8):
        monkeypatch.setattr(resample, "SEED", seed)
        figures.append(fit(load_breast_cancer().data).uncertainty.stability)
    assert np.std(figures, axis=0).max() < 0.04
