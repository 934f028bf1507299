import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ngca_cli.methods import lsngca
from ngca_cli.methods.lsngca import lsldg
from tests import transcription
from tests.support import (
    DATA,
    PAPER_SIGNALS,
    basis_of,
    errors,
    fit,
    ngca,
    problem_of,
    simulated,
    slope,
)

REFERENCE = json.loads((DATA / "small_expected.json").read_text())["cases"]


@pytest.mark.parametrize("case", REFERENCE)
def test_it_matches_the_code_of_the_papers_group(case):
    grids = f"--sigma {case['sigma']} --lambda {case['lambda']}"
    ngca(f"fit --method lsngca -d 2 {grids} -o b.npy --diagnostics diag", DATA / "small.csv")
    basis, expected = np.load("b.npy"), np.array(case["basis"])
    eigenvalues = np.loadtxt("diag/eigenvalues.csv", delimiter=",", skiprows=1)[:, 1]
    assert_allclose(eigenvalues, case["eigenvalues"], rtol=0, atol=1e-8)
    assert_allclose(basis * np.sign(basis[0] * expected[0]), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("gram_cells", [lsldg.GRAM_CELLS, 1000])
def test_the_tuned_path_equals_the_transcription(gram_cells, monkeypatch):
    monkeypatch.setattr(lsldg, "GRAM_CELLS", gram_cells)
    x, _ = simulated("super-sub", "general", samples=303, features=4)
    problem = lsngca.symmetrically_whitened(problem_of(x, "lsngca", centers=30))
    y = problem.rows.mapped(problem.whitening)
    grids = problem.settings.sigmas, problem.settings.lambdas
    shuffled, centers = x[problem.samples.few.numbers], np.arange(30) * 303 // 30
    literal = transcription.lsngca(shuffled, 2, centers, *grids, n_folds=5)

    design, losses = lsngca.choose_design(problem)
    theta = lsldg.fit_coefficients(y, design)
    assert_allclose(losses, literal["losses"], rtol=1e-7, atol=1e-9)
    assert list(zip(design.sigmas, design.penalties, strict=True)) == literal["choices"]
    assert_allclose(lsngca.gamma(y, design, theta), literal["gamma"], atol=1e-9)
    basis = basis_of(x, "lsngca", centers=30)
    assert_allclose(basis * np.sign(basis[0] * literal["basis"][0]), literal["basis"], atol=1e-8)


def test_the_transcriptions_derivative_is_right():
    y, centers = np.random.default_rng(0).normal(size=(2, 6, 3))

    def functions(y):
        distances = ((y[:, None] - centers) ** 2).sum(axis=2)
        return transcription.basis_functions(y, centers, distances, 0.9, j=1)

    assert_allclose(functions(y)[1], slope(lambda y: functions(y)[0], y)[..., 1], atol=1e-8)


@pytest.mark.parametrize("signal", PAPER_SIGNALS)
def test_it_finds_the_papers_signals_along_the_columns(signal):
    assert np.median(errors(signal, 7, "lsngca", mixing="none")) <= 0.004


def test_it_is_silent_on_its_own_ground():
    assert fit(simulated("super", "none")[0], "lsngca").warnings == []


@pytest.mark.parametrize("signal", PAPER_SIGNALS)
def test_it_points_to_the_default_on_rotated_data(signal):
    assert "--method adaptive" in str(fit(simulated(signal)[0], "lsngca").warnings[0])


def test_its_coordinates_stay_along_the_columns_that_remain():
    x, _ = simulated("mixture", "none", samples=600, features=4)
    padded = fit(np.c_[np.ones(600), x, x[:, 0] - x[:, 3]], "lsngca")
    assert_allclose(padded.basis[1:5], basis_of(x, "lsngca"), atol=1e-8)
    assert not padded.basis[[0, 5]].any()
    assert {record["coordinate"] for record in padded.cv_curves} == {2, 3, 4, 5}
