"""What a fit says of its components is true, and does not follow units, order or --dim."""

import os
import pty
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from ngca_cli import NGCA
from ngca_cli.errors import Code
from ngca_cli.problem.uncertainty import Uncertainty
from tests import support
from tests.support import codes, fit, hidden, ngca, summary, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WINE = load_wine(as_frame=True).frame
X = load_wine().data
FIT = "fit x.csv -o m.npy --diagnostics diag --projected z.npy"


@pytest.mark.parametrize("options", ["", "--orthonormal", "--method pca", "--transform log"])
def test_correlations_are_those_of_the_columns_with_the_components(options):
    write(X, "x.csv")
    ngca(f"{FIT} -d 2 {options}")
    x = np.log(X) if "log" in options else X
    expected = np.corrcoef(np.load("z.npy").T, x.T)[:2, 2:]
    assert_allclose(pd.read_csv("diag/loadings.csv")["correlation"], expected.ravel(), atol=1e-9)
    assert_allclose(NGCA.load("m.npy").correlations_, expected, atol=1e-9)


def test_a_column_that_only_cancels_noise_is_not_named():
    rng = np.random.default_rng(0)
    signal, noise = rng.choice([-2, 2], 1000) + 0.1 * rng.normal(size=1000), rng.normal(size=1000)
    write(np.c_[signal + noise, noise, rng.normal(size=1000), np.ones(1000)], "x.csv")
    (line,) = (line for line in ngca(f"{FIT} -d 1").err.splitlines() if line.startswith("  ngc1"))
    assert line.split()[3:] == ["v1", f"{np.corrcoef(signal, signal + noise)[0, 1]:+.2f}"]
    assert pd.read_csv("diag/loadings.csv")["correlation"][3] == 0


def test_the_standardised_variance_is_free_of_units():
    write(X * np.logspace(-3, 3, 13), "x.csv")
    err, z = ngca(f"{FIT} -d 2").err, np.load("z.npy")
    expected = np.mean(np.corrcoef(z.T, X.T)[:2, 2:] ** 2, axis=1)
    assert_allclose(summary()["standardised_variance_ratio"], expected, atol=1e-9)
    assert f"Found a view of 2 components, with {expected.sum():.0%} of the standardised" in err
    assert len(err.partition("ngc2")[2].partition("\n")[2].split()) < 30


def test_strength_is_steady_and_only_gaussian_data_has_none():
    orders = (np.random.default_rng(seed).permutation(X) for seed in range(3))
    strengths = np.array([fit(x, refits=False).eigenvalues[:2] for x in orders])
    assert np.ptp(strengths, axis=0).max() < 1e-3
    assert (strengths.max() > 0.2, strengths.min() > 0.15) == (True, True)
    noise = np.random.default_rng(0).normal(size=(5000, 5))
    for seek in ("any", "clusters", "outliers"):
        assert fit(noise, seek=seek, refits=False).eigenvalues[0] < 0.1


@pytest.mark.parametrize("seek", ["any", "sources", "outliers"])
def test_stability_does_not_depend_on_how_many_are_kept(seek):
    few, many = (fit(X, dim=dim, seek=seek).uncertainty.stability for dim in (3, 6))
    assert_allclose(few, many[:3], atol=0.01)


@pytest.mark.parametrize("seek", ["any", "sources"])
def test_equal_sources_come_back_in_any_order(seek):
    rng = np.random.default_rng(0)
    x = rng.laplace(size=(4000, 8)) @ rng.normal(size=(8, 8))
    assert fit(x, dim=3, seek=seek).uncertainty.stability.min() > 0.9


def test_sources_of_two_values_are_known_to_be_exact():
    rng = np.random.default_rng(0)
    fits = [fit(rng.choice([-1.0, 1], (3000, 4)) @ rng.normal(size=(4, 4)), dim=4) for _ in "abcd"]
    assert np.mean([found.uncertainty.expected_error for found in fits]) < 0.02
    assert all(codes(found.notes) == [Code.RESAMPLED_ERRORS] for found in fits)


@pytest.mark.slow
@pytest.mark.parametrize("seek", ["any", "sources"])
def test_formula_and_refits_both_give_the_correlation_between_fits(seek):
    tables = [
        hidden(np.random.default_rng(seed).laplace(size=(1500, 1)), 8)[0] for seed in range(8)
    ]
    fits = [fit(x, dim=1, seek=seek, dense=seek == "any" or None) for x in tables]
    between = np.abs(np.corrcoef([tables[0] @ found.basis[:, 0] for found in fits]))
    claimed = np.mean([1 - found.uncertainty.stability[0] for found in fits])
    assert 0.5 < claimed / np.median(1 - between[np.triu_indices(8, 1)]) < 2


@pytest.mark.parametrize(
    ("single", "together", "words"),
    [
        ([0.9, 0.9], [0.9, 0.9], None),
        ([0.7, 0.7], [0.9, 0.9], "the same picture, but it might be rotated"),
        ([0.9, 0.5], [0.9, 0.5], "would give ngc1 again, but maybe not ngc2"),
        ([0.5, 0.5], [0.6, 0.6], "may give another picture"),
        ([0.9, 0.9, 0.5], [0.9, 0.9, 0.5], "same picture. Other rows may not give ngc3"),
    ],
)
def test_the_picture_is_judged_before_its_axes(single, together, words):
    errors = Uncertainty(None, 0, np.array(single), np.array(together), np.ones(len(single)))
    notes = errors.notes(has_picture=True)
    assert words in str(notes[0]) if words else not notes


def test_the_search_is_not_said_to_have_a_rest_or_an_exact_count_that_it_lacks():
    x = np.random.default_rng(0).exponential(size=(3000, 14))
    assert "at least 11 of 14" in fit(x, refits=False).plan.reason
    assert "the rest" not in fit(x[:, :5], refits=False).plan.reason
    assert (
        "least Gaussian ones were kept" in fit(x[:, :5], seek="sources", refits=False).plan.reason
    )


@pytest.mark.gives(Code.RESAMPLED_ERRORS)
def test_a_sorted_measurement_is_no_row_number_and_no_series():
    found = fit(X[np.argsort(X[:, 12])])
    assert not found.warnings
    assert "time series" not in " ".join(map(str, found.notes))


def test_two_components_of_two_columns_have_an_error():
    x = np.random.default_rng(0).laplace(size=(400, 2)) @ [[1, 0.5], [0.3, 1]]
    assert fit(x).uncertainty.expected_error > 1e-4


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    command = [*support.NGCA, "fit", write(X, "x.csv"), *arguments]
    done = subprocess.run(command, stdout=theirs, stderr=subprocess.PIPE, text=True, check=True)
    os.write(theirs, b"end")
    shown = os.read(ours, 1 << 16).decode()
    os.close(ours), os.close(theirs)
    return shown, done.stderr


def test_a_terminal_is_told_how_to_save_and_a_pipe_gets_the_basis():
    shown, said = on_a_terminal()
    assert (shown, "To save the model, add -o" in said) == ("end", True)
    assert on_a_terminal("-o", "-")[0].startswith("ngc1,ngc2")
    assert ngca("fit x.csv").out.startswith("ngc1,ngc2")


@pytest.mark.gives(Code.NO_EFFECT)
def test_an_option_that_had_no_effect_gets_a_note():
    write(X, "x.csv")
    assert "--sigma and --dense had no effect" in ngca(f"{FIT} --sigma 1 --dense").err
    assert "--standardize had no effect" in ngca(f"{FIT} --standardize").err
    write(support.simulated()[0], "x.csv")
    ngca(f"{FIT} --sigma 0.5,1,2 --dense")
    assert Code.NO_EFFECT not in summary()["note_codes"]


def test_help_leads_with_the_everyday_options():
    text = ngca("fit --help").out
    places = [
        text.index(f"{name} ", text.index("Options"))
        for name in ("--seek", "--delimiter", "--sigma")
    ]
    assert places == sorted(places)


def test_standardised_pca_is_scikit_learns_and_lpp_is_free_of_units():
    ours = NGCA(2, "pca", standardize=True).fit_transform(X)
    assert_allclose(np.abs(ours), np.abs(PCA(2).fit_transform(scale(X))), atol=1e-9)
    plain, scaled = (NGCA(2, "lpp", standardize=True).fit_transform(x) for x in (X, scale(X)))
    assert_allclose(plain, scaled, atol=1e-8)


@pytest.mark.slow
def test_a_study_is_fair_to_pca_or_says_that_it_is_not(told):
    WINE.to_csv("x.csv", index=False)
    study = "evaluate classify x.csv --label target --method pca,none --train-size 120 --json"
    fair = ngca(f"{study} --standardize --plot study.png")
    assert [cell["method"] for cell in fair.json] == ["pca", "none"]
    assert (fair.json[0]["error_mean"] < 7, fair.json[1]["error_mean"] < 5) == (True, True)
    assert Code.UNEQUAL_SCALES not in told
    assert "lies in 'proline'" in ngca(f"{study} --runs 2").err
    assert Code.UNEQUAL_SCALES in told
    logged = ngca(f"{study} --runs 2 --transform log").json
    np.log(WINE.set_index("target")).to_csv("x.csv")
    assert logged == ngca(f"{study} --runs 2").json
