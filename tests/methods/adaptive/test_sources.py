import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.signal import lfilter
from sklearn.datasets import load_sample_image
from sklearn.feature_extraction.image import extract_patches_2d

from benchmarks.sources import mutual_information
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code
from ngca_cli.methods.adaptive import sources
from ngca_cli.methods.adaptive.nu_models import Tuning, separate_models
from ngca_cli.methods.search.white_rows import WhiteRows
from tests.support import basis_of, codes, fit, ngca, problem_of, summary


def mixed(n, seed=0):
    """Peaks, a skew, light tails, heavy tails and a Gaussian, the least Gaussian first."""
    rng = np.random.default_rng(seed)
    peaks = rng.integers(4, size=n) + 0.15 * rng.normal(size=n)
    s = np.c_[
        peaks, rng.gamma(3, size=n), rng.beta(3, 3, n), rng.laplace(size=n), rng.normal(size=n)
    ]
    return s @ rng.normal(size=(5, 5)), s


def matches(z, s):
    return np.abs(np.corrcoef(z.T, s.T)[: z.shape[1], z.shape[1] :])


def test_all_components_come_out_separated_white_and_in_order():
    x, s = mixed(8000)
    result = fit(x, dim=5)
    assert (result.plan.estimator, result.converged, result.warnings) == ("sources", True, [])
    assert matches(x @ result.basis, s).max(axis=0).min() > 0.995
    assert_allclose(np.cov((x @ result.basis).T, bias=True), np.eye(5), atol=1e-9)
    assert np.all(np.diff(result.eigenvalues) < 0)
    assert_allclose(
        basis_of(x, dim=5, seed=1), result.basis, atol=0.05 * np.abs(result.basis).max()
    )


def test_fewer_are_the_least_gaussian_of_all():
    x, s = mixed(4000)
    two = basis_of(x, dim=2, seek="sources")
    assert_allclose(two, basis_of(x, dim=5)[:, :2])
    assert matches(x @ two, s)[0, 0] > 0.999
    assert fit(x, dim=None, seek="sources").dim == 4
    assert fit(x, dim=3, seek="sources", pca_dim=3).eigenvalues.shape == (3,)


def test_the_gradient_matches_finite_differences():
    problem = problem_of(mixed(3000)[0])
    y, angles = problem.sample(3000), np.triu(np.random.default_rng(0).normal(size=(5, 5)), 1)
    white, angles = WhiteRows.as_given(y, Runtime()), angles - angles.T
    densities = sources._densities(white, np.eye(5), separate_models(y.T, Tuning.of(problem)))
    ahead, here, behind = (
        sources._loss(white, densities, expm(t * angles)) for t in (0.051, 0.05, 0.049)
    )
    assert np.vdot(here.gradient, angles) == pytest.approx(
        (ahead.value - behind.value) / 0.002, rel=0.01
    )


def test_a_long_table_is_finished_on_all_rows_streamed_as_in_memory(monkeypatch):
    monkeypatch.setattr(sources, "EARLY_CELLS", 1)
    x, s = mixed(60_000)
    np.save("x.npy", x)
    ngca("fit x.npy -d 5 -o b.npy --memory 100KB --diagnostics diag")
    assert_allclose(np.load("b.npy"), basis_of(x, dim=5), atol=1e-9)
    assert matches(x @ np.load("b.npy"), s).max(axis=0).min() > 0.9995
    assert summary()["passes"] > 3
    assert (summary()["plan"]["estimator"], summary()["converged"]) == ("sources", True)


@pytest.mark.gives(Code.NOT_CONVERGED)
def test_running_out_of_steps_is_reported(monkeypatch):
    for name in ("STARTING_STEPS", "TRIAL_ROUNDS", "SAMPLE_ROUNDS", "STEPS_PER_ROUND"):
        monkeypatch.setattr(sources, name, 1)
    result = fit(mixed(3000)[0], dim=5)
    assert (result.converged, codes(result.warnings)) == (False, [Code.NOT_CONVERGED])
    assert "did not converge" in str(result.warnings[0])


@pytest.mark.slow
def test_a_recordings_beats_are_no_wild_rows_and_its_report_shows_each_source():
    rng = np.random.default_rng(0)
    s = lfilter([1], [1, -0.9], rng.normal(size=(4000, 4)), axis=0)
    s[:, 0] += 60 * np.exp(-(((np.arange(4000) % 200 - 100) / 3) ** 2))
    np.save("x.npy", s @ rng.normal(size=(4, 4)))
    ngca("fit x.npy -d 4 -o b.npy --diagnostics diag --report r.svg")
    assert summary()["warning_codes"] == []
    with open("r.svg", encoding="utf-8") as figure:
        assert "time course" in figure.read()


@pytest.mark.slow
def test_patches_of_a_photograph_do_not_end_on_a_poor_peak():
    grey = load_sample_image("china.jpg").mean(axis=2)
    x = extract_patches_2d(grey, (5, 5), max_patches=20_000, random_state=0).reshape(-1, 25)
    fitted, new = x[:15_000], x[15_000:]
    by_pca, ours = new @ np.linalg.eigh(np.cov(fitted.T))[1], new @ basis_of(fitted, dim=25)
    assert mutual_information(by_pca) - mutual_information(ours) > 1.5
