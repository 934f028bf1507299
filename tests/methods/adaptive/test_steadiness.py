"""A change that means nothing leaves the answer, and more rows never cost the picture."""

import numpy as np
import pytest
from scipy.stats import ortho_group
from sklearn.datasets import load_digits, load_wine
from sklearn.neighbors import KNeighborsClassifier

from ngca_cli import NGCA
from tests.support import basis_of, error, fit, hidden, separation, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def groups_in_skewed_noise(n, d=8):
    rng = np.random.default_rng(0)
    labels = rng.integers(4, size=n)
    return 2 * rng.normal(size=(4, d))[labels] + rng.gamma(2, size=(n, d)), labels


TABLES = {
    "wine": lambda: load_wine().data,
    "whole numbers": lambda: load_digits().data[:700],
    "wide": lambda: groups_in_skewed_noise(90, 400)[0],
    "long": lambda: groups_in_skewed_noise(40_000)[0],
    "a weak signal": lambda: simulated("super", samples=250)[0],
}


def values(x, of, **options):
    z = of @ basis_of(x, **options)
    return z - z.mean(axis=0)


@pytest.mark.parametrize(
    ("table", "seek"),
    [*((name, "any") for name in TABLES), *(("wine", seek) for seek in ("clusters", "sources"))],
)
def test_the_order_signs_and_units_of_a_table_leave_each_component(table, seek):
    x, rng = TABLES[table](), np.random.default_rng(1)
    units = rng.choice([-1, 1], x.shape[1]) * 10.0 ** rng.integers(-3, 4, x.shape[1])
    other = (x * units)[:, rng.permutation(x.shape[1])]
    ours, theirs = values(x, x, seek=seek), values(rng.permutation(other), other, seek=seek)
    assert max(error(ours[:, [j]], theirs[:, [j]]) for j in range(2)) < 1e-3


def test_rows_sorted_by_a_column_are_no_recording():
    x = simulated("super-sub")[0]
    ordered = x[np.argsort(x[:, 0])]
    assert fit(ordered, dim=None).dim == 2
    assert error(values(x, x), values(ordered, x)) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("codes", [(1, 2), (1, 0), (-1, 1), (0, 0.1)])
def test_the_codes_of_flags_leave_the_picture(codes):
    x = groups_in_skewed_noise(500)[0]
    flags = np.random.default_rng(2).integers(2, size=(500, 4))
    plain, recoded = np.c_[x, flags], np.c_[x, np.take(codes, flags)]
    assert error(values(plain, plain), values(recoded, recoded)) < 1e-3


def new_rows_score(x, labels, n):
    z = x @ basis_of(x[:n])
    return KNeighborsClassifier().fit(z[:n], labels[:n]).score(z[n:], labels[n:])


@pytest.mark.slow
@pytest.mark.parametrize("rows_per_column", [2, 3, 5, 7, 12])
def test_five_clusters_in_many_columns_show_at_every_length(rows_per_column):
    rng, n = np.random.default_rng(0), 300 * rows_per_column
    labels = rng.integers(5, size=n + 500)
    x = 0.42 * rng.normal(size=(5, 300))[labels] + rng.normal(size=(n + 500, 300))
    assert new_rows_score(x, labels, n) > 0.95


def test_clusters_of_little_variance_show():
    rng = np.random.default_rng(0)
    labels = rng.integers(5, size=3500)
    groups = np.array([[0, 0], [7, 0], [3.5, 6], [10.5, 6], [3.5, -6]])[labels]
    groups = groups + rng.normal(size=(3500, 2))
    noise = rng.normal(size=(3500, 148)) * np.linspace(1, 2, 148)
    x = np.c_[0.5 * groups / groups.std(axis=0), noise] @ ortho_group.rvs(150, random_state=0)
    assert new_rows_score(x, labels, 3000) > 0.95


def test_rounding_new_spectra_hardly_moves_them():
    rng, wavelengths = np.random.default_rng(0), np.linspace(0, 1, 100)
    bands = np.exp(-((wavelengths - np.linspace(0, 1, 30)[:, None]) ** 2) / 0.02)
    x = 3 + rng.gamma(2, 0.1, (400, 30)) @ bands + 1e-5 * rng.normal(size=(400, 100))
    model = NGCA(2).fit(x[:300])
    assert np.abs(model.transform(x[300:].round(3)) - model.transform(x[300:])).max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("is_mixed", [False, True])
def test_few_rows_of_the_papers_signal_are_no_guess(is_mixed):
    errors = []
    for seed in range(12):
        x, truth = simulated("super", "none", samples=250, seed=seed)
        if is_mixed:
            mixing = np.random.default_rng(seed).normal(size=(10, 10))
            x, truth = x / x.std(axis=0) @ mixing, np.linalg.solve(mixing, truth)
        errors.append(error(basis_of(x), truth))
    assert np.mean(errors) < 0.5  # a random plane has 0.8


def test_a_source_of_two_values_is_not_taken_to_depend_on_the_noise():
    rng = np.random.default_rng(0)
    x, truth = hidden(np.c_[rng.integers(2, size=1000), rng.laplace(size=1000)], 10)
    found = fit(x)
    assert found.plan.estimator == "subspace"
    assert error(found.basis, truth) < 0.03


def test_a_mildly_skewed_source_is_separated():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        sources = np.c_[rng.gamma(6, size=1000), rng.laplace(size=1000), rng.normal(size=(1000, 4))]
        x = sources @ rng.normal(size=(6, 6))
        assert np.abs(np.corrcoef(sources[:, 0], (x @ basis_of(x, dim=6)).T)[0, 1:]).max() > 0.95


def test_one_component_is_the_plainest_split():
    x, labels = groups_in_skewed_noise(600)
    x[:, 0] = 6 * (side := labels < 2) + np.random.default_rng(3).normal(size=600)
    assert separation(x @ basis_of(x, dim=1), side) > 0.99


def plain_groups(n, d, count, gap, seed=0):
    """With centres equally far apart, and 500 rows more to score by."""
    rng = np.random.default_rng(seed)
    labels, centres = (
        rng.integers(count, size=n + 500),
        np.linalg.qr(rng.normal(size=(d, count)))[0],
    )
    return gap / np.sqrt(2) * centres.T[labels] + rng.normal(size=(n + 500, d)), labels


@pytest.mark.parametrize(("n", "d", "count", "gap"), [(100, 50, 3, 8), (200, 50, 2, 4.5)])
def test_groups_that_pca_shows_are_found_among_many_columns(n, d, count, gap):
    x, labels = plain_groups(n, d, count, gap)
    found = fit(x[:n], dim=None, refits=False)
    assert not found.warnings
    assert separation((x @ found.basis)[n:], labels[n:]) > 0.93


@pytest.mark.slow
@pytest.mark.parametrize(("n", "d"), [(1500, 100), (500, 300), (200, 300)])
def test_faint_groups_among_many_columns_show_about_as_well_as_by_pca(n, d):
    ours, theirs = [], []
    for seed in range(4):
        x, labels = plain_groups(n, d, 3, 4.5, seed)
        for scores, method in ((ours, "adaptive"), (theirs, "pca")):
            scores.append(separation(x[n:] @ basis_of(x[:n], method), labels[n:]))
    assert np.mean(ours) > np.mean(theirs) - 0.1


@pytest.mark.parametrize(("n", "d"), [(150, 40), (400, 300)])
def test_groups_show_behind_many_gaussian_factors_of_more_variance(n, d):
    (x, labels), rng = plain_groups(n, d, 2, 16), np.random.default_rng(1)
    x += rng.normal(size=(len(x), 12)) @ rng.normal(size=(12, d)) * np.sqrt(150 / d)
    assert new_rows_score(x, labels, n) > 0.97


def test_a_constant_column_leaves_the_view_of_groups():
    x = groups_in_skewed_noise(300)[0]
    padded = np.c_[x, np.full(300, 2064.381)]
    assert error(values(x, x, seek="clusters"), values(padded, padded, seek="clusters")) < 1e-6
