import numpy as np
import pytest
from numpy.testing import assert_allclose

from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code
from ngca_cli.experiments.signals import random_rotation
from ngca_cli.methods.adaptive import fisher_scoring, subspace
from ngca_cli.methods.adaptive.features import FAMILIES
from ngca_cli.methods.adaptive.nu_models import NuModel
from ngca_cli.methods.search import escalation
from ngca_cli.methods.search.white_rows import WhiteRows
from tests.support import PAPER_SIGNALS, basis_of, codes, error, fit, hidden, simulated, slope

# The targets for a mean over 50 seeds. A mean over 4 may stray by half as much again.
TARGETS = {
    "mixture": 0.0055,
    "super": 0.020,
    "sub": 0.042,
    "super-sub": 0.032,
    "dependent-super": 0.030,
    "disc": 0.001,
    "dependent-mixed": 0.001,
    "ring": 0.001,
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("dim", [1, 3])
def test_the_features_gradients_match_finite_differences(family, dim):
    z, centers = np.random.default_rng(0).normal(size=(2, 9, dim))
    features = family(0.7, centers)
    expected = slope(lambda z: features(z.T)[0], z)
    assert_allclose(features(z.T)[1], expected.swapaxes(1, 2), atol=1e-7)


@pytest.mark.parametrize("signal", TARGETS)
def test_it_finds_rotated_signals_and_knows_how_well(signal):
    tables = (simulated(signal, seed=seed) for seed in range(4))
    runs = [(fit(x, refits=signal in PAPER_SIGNALS), truth) for x, truth in tables]
    mean_error = np.mean([error(result.basis, truth) for result, truth in runs])
    assert mean_error < 1.5 * TARGETS[signal]
    assert [result.warnings for result, _ in runs] == [[]] * 4
    if signal in PAPER_SIGNALS:
        expected = np.mean([result.uncertainty.expected_error for result, _ in runs])
        tables = (simulated(signal, seed=seed)[0] for seed in range(4))
        seen = [
            error(table @ result.basis, table @ truth)
            for table, (result, truth) in zip(tables, runs, strict=True)
        ]
        assert 0.5 < expected / np.mean(seen) < 2


@pytest.mark.parametrize("signal", PAPER_SIGNALS)
def test_it_selects_the_columns_that_matter(signal):
    x, _ = simulated(signal, "none")
    result = fit(x)
    assert result.selected_columns.tolist() == [0, 1]
    assert not result.basis[2:].any()
    assert basis_of(x, dense=True).all()


def test_standard_errors_match_the_scatter_of_the_loadings():
    ratios = []
    for seed in range(8):
        result = fit(simulated("mixture", "none", seed=seed)[0], dense=True)
        ratios.append(result.basis[2:] / result.uncertainty.standard_errors[2:])
    assert 0.8 < np.std(ratios) < 1.25


def test_the_eigenvalue_is_the_fisher_information_less_one():
    signal = np.random.default_rng(0).logistic(size=(200_000, 1))
    result = fit(hidden(signal, 3)[0], dim=1)
    assert result.eigenvalues[0] == pytest.approx(np.pi**2 / 9 - 1, rel=0.1)
    assert len(result.eigenvalues) == 3


def test_it_works_in_thirty_dimensions():
    x, truth = simulated("mixture", features=30)
    assert error(basis_of(x), truth) < 0.03


def test_five_components_of_different_kinds_are_all_found():
    rng, n = np.random.default_rng(1), 10_000
    clusters = rng.choice([-2, 2], n) + rng.normal(size=n)
    kinds = [rng.exponential(size=n), rng.standard_t(4, n), rng.random(n), rng.gumbel(size=n)]
    x, truth = hidden(np.column_stack([clusters, *kinds]), 20)
    result = fit(x, dim=None)
    assert result.dim == 5
    assert error(result.basis, truth) < 0.01


def test_a_pair_with_gaussian_marginals_is_found():
    pair = np.random.default_rng(0).normal(size=(2000, 2))
    pair[:, 1] = np.abs(pair[:, 1]) * np.sign(np.abs(pair[:, 0]) - 0.6745)
    x, truth = hidden(pair, 10)
    assert error(basis_of(x), truth) < 0.01


def test_a_weak_component_that_the_samples_miss_is_found_on_all_rows(monkeypatch):
    for name in ("SMALL_SAMPLE", "LARGE_SAMPLE"):
        monkeypatch.setattr(escalation, name, 1000)
    x, truth = hidden(np.random.default_rng(0).standard_t(25, (200_000, 1)), 8)
    result = fit(x, dim=1)
    assert result.dimension_steps[0]["rows"] == 200_000
    assert error(result.basis, truth) < 0.05


def test_ill_conditioned_mixing_leaves_the_components_as_good():
    def unexplained(mixing, **options):
        x, truth = simulated("super-sub", mixing, **options)
        x -= x.mean(axis=0)
        return error(x @ basis_of(x), x @ truth)

    assert unexplained("general", condition=1e6) < 1.25 * unexplained("rotate")


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x + 1e8,
        lambda x: x * np.logspace(-8, 8, 10),
        lambda x: x.astype(np.float32).astype(float),
    ],
    ids=["offset", "units", "float32"],
)
def test_the_components_do_not_depend_on_how_columns_are_stored(change):
    def components(x):
        return (x - x.mean(axis=0)) @ basis_of(x)

    x, _ = simulated("super-sub")
    assert_allclose(components(change(x)), components(x), atol=1e-4)


@pytest.mark.parametrize("signal", PAPER_SIGNALS)
def test_auto_counts_the_components_and_gives_its_evidence(signal):
    result = fit(simulated(signal, samples=4000)[0], dim=None)
    assert result.dim == 2
    assert [step["non_gaussian"] for step in result.dimension_steps[:3]] == [True, True, False]


@pytest.mark.parametrize("features", [3, 4])
def test_the_last_direction_left_is_not_one_already_found(features):
    assert fit(simulated(samples=400, features=features)[0], dim=None).dim == 2


@pytest.mark.slow
def test_auto_stops_at_its_limit_and_says_so():
    result = fit(np.random.default_rng(0).exponential(size=(2000, 12)), dim=None)
    assert result.dim == 10
    assert "more than 10" in str(result.notes[0])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_gaussian_data_has_no_components(seed):
    x = np.random.default_rng(seed).normal(size=(2000, 10))
    assert fit(x, dim=None).dim == 0
    assert "ngc1 and ngc2 look Gaussian" in str(fit(x).warnings[0])


def test_only_the_surplus_component_is_doubted():
    assert str(fit(simulated()[0], dim=3).warnings[0]).startswith("ngc3 looks Gaussian")


@pytest.mark.parametrize("features", [1, 2, 4])
def test_dim_may_equal_the_rank(features):
    x = np.random.default_rng(0).laplace(size=(400, features))
    z = x @ basis_of(x, dim=features)
    assert_allclose(np.atleast_2d(np.cov(z.T, bias=True)), np.eye(features), atol=1e-9)


def test_no_convergence_is_reported(monkeypatch):
    monkeypatch.setattr(subspace, "FIRST_STEPS", 1)
    monkeypatch.setattr(subspace, "SAMPLE_STEPS", 1)
    assert codes(fit(simulated("disc")[0]).warnings) == [Code.NOT_CONVERGED]


def test_a_grid_that_stops_short_is_reported():
    result = fit(simulated("disc")[0], sigmas=(1.5, 3.0, 6.0))
    assert any("lowest value of --sigma, 1.5" in str(warning) for warning in result.warnings)


def test_directions_beyond_dim_are_mentioned():
    """The two are alike, so other rows may put the other first. The one kept still comes back."""
    expected = [Code.MORE_DIRECTIONS, Code.RESAMPLED_ERRORS]
    assert codes(fit(simulated()[0], dim=1).notes) == expected


@pytest.mark.parametrize("family", FAMILIES)
def test_sums_over_the_grid_are_the_sums_over_the_rows(family):
    y = np.random.default_rng(0).laplace(size=(3000, 3)) / np.sqrt(2)
    features, axis = family(0.7, np.linspace(-3, 3, 9)[:, None]), np.eye(3, 1)
    model, white = NuModel([0], features, 1e-3, np.zeros(1)), WhiteRows.as_given(y, Runtime())
    values, gradients = features(y.T[:1])
    ((gram, target),) = fisher_scoring._line_sums(white, axis, [model])
    assert_allclose(
        gram, values @ values.T + 0.03**2 * gradients[:, 0] @ gradients[:, 0].T, atol=1.5
    )
    assert_allclose(target, values @ y - gradients.sum(axis=2) @ axis.T, atol=1.5)


@pytest.mark.parametrize("seed", range(3))
def test_a_sharp_signal_that_the_search_misses_by_a_little_still_gets_the_subspace(seed):
    rng = np.random.default_rng(seed)
    peaks = rng.choice([-2, 0, 1.2], (2000, 2), p=np.divide([1, 4, 2], 7))
    x, truth = hidden(peaks + 0.3 * rng.normal(size=(2000, 2)), 15, seed)
    assert error(basis_of(x), truth) < 0.005


@pytest.mark.parametrize("seed", [13, 17, 48, 91])  # on these, a glance finds only a flank
def test_the_search_climbs_from_the_flank_of_a_narrow_peak(seed):
    rng = np.random.default_rng(seed)
    peaks = rng.choice([-2.33, -0.74, 0.74, 2.33], (2000, 2), p=np.divide([1, 10, 10, 1], 22))
    signal, rotation = peaks + 0.3 * rng.normal(size=(2000, 2)), random_rotation(rng, 10)
    x = np.c_[signal / signal.std(axis=0), rng.normal(size=(2000, 8))] @ rotation
    assert error(basis_of(x), rotation[:2].T) < 0.01
