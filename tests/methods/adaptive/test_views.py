"""Which directions are chosen, where there are more than were asked for."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_wine
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture

from ngca_cli import NGCA
from ngca_cli.core.subspace import unit_columns
from ngca_cli.errors import Code
from ngca_cli.report import diagnostics
from tests.support import basis_of, codes, error, fit, hidden, outcome_of, separation


def three_kinds(seed, n=3000):
    rng = np.random.default_rng(seed)
    odd = rng.random(n) < 0.01
    groups = rng.choice([-2.5, 2.5], n) + rng.normal(size=n)
    signal = np.column_stack([groups, rng.laplace(size=n), rng.normal(size=n) + 15 * odd])
    return *hidden(signal, 10, seed), odd


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_each_seek_finds_its_own(seed):
    x, truth, odd = three_kinds(seed)
    assert error(basis_of(x, dim=None), truth) < 0.02
    for dim in (1, None):
        groups = fit(x, dim=dim, seek="clusters", refits=False)
        assert groups.dim == 1
        assert error(groups.basis, truth[:, :1]) < 0.01
    assert error(basis_of(x, dim=2, seek="clusters")[:, :1], truth[:, :1]) < 0.05
    outcome = outcome_of(x, dim=None, seek="outliers")
    found, strangest = outcome.fit, diagnostics.summary(outcome)["strangest_rows"]
    assert error(found.basis[:, :1], truth[:, 2:]) < 0.05
    assert error(truth[:, :1], found.basis) > 0.8
    assert odd[[row["row"] - 1 for row in strangest[:10]]].all()


@pytest.mark.parametrize("seek", ["any", "clusters", "outliers"])
def test_the_summary_names_another_seek(seek):
    choice = fit(three_kinds(0, 600)[0], dim=1, seek=seek).choice
    assert "--seek" in choice
    assert f"--seek {seek}" not in choice


@pytest.mark.parametrize("seek", ["clusters", "outliers"])
def test_gaussian_data_has_no_groups_and_no_outliers(seek):
    assert fit(np.random.default_rng(0).normal(size=(2000, 8)), dim=None, seek=seek).dim == 0


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"dim": 2}, {"dim": None}, {"dim": 2, "seek": "clusters"}])
def test_the_first_two_components_part_the_wines_whatever_the_seed(options):
    x, cultivar = load_wine(return_X_y=True)
    first, second = (fit(x, seed=seed, **options) for seed in (0, 1))
    assert separation(x @ first.basis[:, :2], cultivar) > 0.95
    assert error(x @ first.basis[:, :2], x @ second.basis[:, :2]) < 1e-6
    assert Code.RESAMPLED_ERRORS in codes(first.notes)


def corners(seed, n, features):
    """Four groups that span three dimensions, with the least spread along the last."""
    rng = np.random.default_rng(seed)
    centres = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) * [6, 4, 2]
    labels = rng.integers(4, size=n)
    return *hidden(centres[labels] + rng.normal(size=(n, 3)), features), labels


def test_groups_are_shown_through_many_columns_of_noise():
    x, _, labels = corners(0, 3000, 40)
    assert separation(x @ basis_of(x), labels) > 0.97


@pytest.mark.slow
def test_resampled_errors_match_the_scatter_between_data_sets():
    fits = [fit(corners(seed, 250, 5)[0]) for seed in range(10)]
    assert all(Code.RESAMPLED_ERRORS in codes(result.notes) for result in fits)
    x = corners(99, 2000, 5)[0]
    gaps = [error(x @ a.basis, x @ b.basis) / 2 for a, b in pairwise(fits)]
    assert 0.4 < np.median([f.uncertainty.expected_error for f in fits]) / np.median(gaps) < 2.5


@pytest.mark.parametrize("dim", [2, 6])
def test_independent_sources_come_out_separated(dim):
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(5000, 6))
    x = sources @ rng.normal(size=(6, 6))
    correlations = np.corrcoef((x @ basis_of(x, dim=dim)).T, sources.T)[:dim, dim:]
    assert np.abs(correlations).max(axis=1).min() > 0.995


def test_peaks_with_the_moments_of_a_gaussian_are_found():
    rng = np.random.default_rng(0)
    signal = rng.choice([-1.7, 0, 1.7], (2000, 2), p=[1 / 6, 2 / 3, 1 / 6])
    x, truth = hidden(signal + 0.35 * rng.normal(size=(2000, 2)), 15)
    assert error(basis_of(x), truth) < 0.003


def test_a_row_between_the_groups_is_an_outlier():
    rng = np.random.default_rng(0)
    angle = rng.uniform(0, 2 * np.pi, 1500)
    x = np.column_stack([np.cos(angle), np.sin(angle), angle * 0]) + rng.normal(0, 0.03, (1500, 3))
    x[:10, :2] *= rng.uniform(0, 0.6, (10, 1))
    with pytest.warns(UserWarning):
        scores = NGCA(2, seek="outliers").fit(x[5:]).outlier_score(x)
    assert roc_auc_score(np.arange(1500) < 10, scores) > 0.9  # Mahalanobis is below a guess


def test_a_few_outliers_among_many_rows_are_found():
    x = np.random.default_rng(0).normal(size=(200_000, 6))
    x[[7, 150_000], 2] += 30
    strangest = diagnostics.summary(outcome_of(x, dim=None, seek="outliers"))["strangest_rows"]
    assert {row["row"] for row in strangest[:2]} == {8, 150_001}


@pytest.mark.slow
def test_max_dim_moves_the_ceiling():
    x = np.random.default_rng(0).exponential(size=(3000, 12))
    assert fit(x, dim=None, max_dim=15).dim == 12
    low = fit(x, dim=None, max_dim=3)
    assert (low.dim, low.notes[0].code) == (3, Code.MAX_DIM_REACHED)


def test_auto_counts_no_direction_twice():
    """A search may reach the last direction of a shape late, and that is no further one."""
    rng = np.random.default_rng(0)
    sphere = unit_columns(rng.normal(size=(3, 1500))).T * rng.choice([1, 3], (1500, 1))
    for seed in range(3):
        assert fit(hidden(sphere, 10, seed)[0], dim=None, refits=False).dim == 3


def test_a_direction_that_is_gaussian_but_for_its_dependence_is_found():
    rng = np.random.default_rng(0)
    # The two sides share out a normal variable by its size, so together they leave it normal.
    normal = rng.normal(size=400)
    side = np.where(np.abs(normal) > 0.67, 1, -1)
    x, truth = hidden(np.c_[side + rng.normal(size=400) / 5, normal], 10)
    basis = basis_of(x, dim=None)
    assert basis.shape[1] == 2
    assert error(basis, truth) < 0.05


def test_a_smooth_skewed_table_gets_no_poorer_a_picture_than_pcas():
    """Two skewed factors behind twelve columns, each with skewed noise of its own."""
    rng = np.random.default_rng(0)
    factors = rng.gamma(2, size=(250, 2))
    x = np.repeat(factors, 6, axis=1) * rng.lognormal(0, 0.4, size=(250, 12))
    result = fit(x, dim=4)
    z = (x - x.mean(axis=0)) @ result.basis
    assert error(z[:, :2], factors - factors.mean(axis=0)) < 0.15
    assert_allclose(z.T @ z / len(z), np.eye(4), atol=1e-8)
    assert np.all(result.uncertainty.standard_errors > 0)


def test_auto_adds_no_gaussian_component_to_the_picture():
    x = load_wine().data
    z = x @ basis_of(x, dim=None)
    assert 2 <= z.shape[1] < 4


def test_many_components_of_a_wide_table_are_never_called_independent():
    rng = np.random.default_rng(0)
    factors = np.hstack([rng.lognormal(0, 2, size=(100, 8)), rng.normal(size=(100, 2))])
    x = (factors / factors.std(axis=0)) @ rng.normal(size=(10, 400)) + rng.normal(size=(100, 400))
    assert Code.RESAMPLED_ERRORS in codes(fit(x, dim=None).notes)


def test_the_stripes_of_scores_do_not_hide_true_groups():
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=1000)
    groups = np.array([[0, 0], [5, 0], [2.5, 4.35]])[labels] + rng.normal(size=(1000, 2))
    traits = rng.normal(size=(1000, 2))
    scores = np.round(traits + 0.5 * rng.normal(size=traits.shape)).clip(-2, 2)
    x = np.column_stack([groups, traits, scores])
    assert separation(x @ basis_of(x), labels) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize(("n", "d"), [(3000, 200), (800, 1500), (5500, 520)])
def test_groups_show_among_sparse_counts(n, d):
    rng = np.random.default_rng(1)
    labels = rng.integers(4, size=n)
    rates = rng.normal(-1.5, 1, d) + 12 / np.sqrt(d) * rng.normal(size=(4, d))[labels]
    x = np.log1p(rng.poisson(np.exp(rates + 0.3 * rng.normal(size=(n, 1)))))
    found = fit(x, refits=False)
    assert separation(x @ found.basis, labels) > 0.8
    assert Code.REDUCED in codes(found.notes)


@pytest.mark.parametrize(("distance", "dim"), [(5.2, 0), (7, 1)])
def test_one_row_is_an_outlier_where_one_gaussian_table_in_a_hundred_has_none(distance, dim):
    x = np.random.default_rng(0).normal(size=(2000, 4))
    x[0] = [distance, 0, 0, 0]  # that reach is 5.6 here
    assert fit(x, dim=None, seek="outliers").dim == dim


def everywhere_odd(n, seed=0):
    """Four groups and skewed noise in ten columns, with a score, a flag and a sum among them."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(4, size=n)
    x = 2 * rng.normal(size=(4, 10))[labels] + rng.gamma(2, size=(n, 10)) * rng.gamma(
        4, 0.2, (n, 1)
    )
    return np.c_[x, x[:, 0] // 3, x[:, 1] > 4, x[:, 2] + x[:, 3]], labels


@pytest.mark.parametrize("seek", ["any", "clusters"])
def test_the_order_and_the_units_of_the_columns_leave_the_picture(seek):
    x = everywhere_odd(600)[0][:, :-1]
    other = (x * np.logspace(-4, 4, 12) + 7)[:, ::-1]
    ours, theirs = (NGCA(2, seek=seek).fit(table) for table in (x, other))
    assert ours.plan_.estimator == "view"
    assert_allclose(np.abs(ours.transform(x)), np.abs(theirs.transform(other)), atol=1e-3)


def test_more_components_leave_the_picture_as_it_is():
    x = everywhere_odd(500)[0]
    two, three, five = (basis_of(x, dim=dim) for dim in (2, 3, 5))
    assert_allclose(three, five[:, :3], atol=1e-9)
    assert_allclose(two, five[:, :2], atol=1e-9)
    assert_allclose(np.cov((x @ five).T, bias=True), np.eye(5), atol=1e-8)


def test_auto_gives_the_components_that_come_back():
    found = fit(everywhere_odd(1500)[0], dim=None)
    assert found.plan.estimator == "view"
    assert 2 <= found.dim <= 5


def test_seeking_clusters_is_deaf_to_wild_rows():
    x, labels = everywhere_odd(1000)
    dirty = x.copy()
    dirty[:15, :10] += 100 * np.random.default_rng(0).standard_cauchy((15, 10))
    clean = separation(x @ basis_of(x), labels)
    assert separation(x @ basis_of(dirty, seek="clusters"), labels) > clean - 0.03


@pytest.mark.slow
def test_a_rare_group_of_a_long_table_shows():
    distances = []
    for seed in range(5):  # one table's figure varies by 0.3 with the sample
        rng = np.random.default_rng(seed)
        labels = rng.choice(5, 100_000, p=[0.3, 0.3, 0.2, 0.195, 0.005])
        x = 7 * np.eye(5, 12)[labels] + rng.normal(size=(100_000, 12))
        plane = np.linalg.qr(basis_of(x))[0]
        distances.append(np.linalg.norm(7 * (plane[:4] - plane[4]), axis=1).min())
    # In deviations of the noise. The middle of a perfect square is 4.95 from each corner.
    assert np.median(distances) > 4.5


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(100, 2000), (2000, 10)])
def test_gaussian_noise_is_drawn_without_groups(shape):
    x = np.random.default_rng(0).normal(size=shape)
    assert fit(x, dim=None).dim == 0
    found = fit(x)
    assert codes(found.warnings) == [Code.GAUSSIAN_COMPONENT]
    z = x @ found.basis
    assert GaussianMixture(1).fit(z).bic(z) < GaussianMixture(2, random_state=0).fit(z).bic(z)
