import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from ngca_cli import NGCA
from ngca_cli.errors import Code
from tests.support import ngca, simulated, summary

X, TRUTH = simulated("mixture", "general", samples=400, features=4, condition=100)
FRAME = pd.DataFrame(X, columns=list("abcd"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_passes_scikit_learns_checks():
    results = check_estimator(NGCA(), on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []
    assert len(results) > 40


def test_it_works_in_a_pipeline_under_grid_search():
    pipeline = make_pipeline(NGCA(), LogisticRegression())
    search = GridSearchCV(pipeline, {"ngca__method": ["pca", "adaptive"]}, cv=2)
    search.fit(FRAME, X @ TRUTH[:, 0] > 0)
    assert search.best_params_ == {"ngca__method": "adaptive"}
    assert search.best_score_ > 0.97


def test_it_keeps_column_names():
    estimator = NGCA("auto").set_output(transform="pandas").fit(FRAME)
    assert estimator.feature_names_in_.tolist() == list("abcd")
    assert list(estimator.transform(FRAME)) == ["ngc1", "ngc2"]


@pytest.mark.parametrize("method", ["adaptive", "lsngca"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_gives_the_commands_numbers_and_shares_its_files(method):
    FRAME.to_csv("data.csv", index=False)
    ngca(f"fit data.csv -d 2 --method {method} --sigma 0.5,1 --seed 3 -o b.npy --projected z.npy")
    ours, theirs = NGCA(2, method, sigmas=[0.5, 1], random_state=3).fit(FRAME), NGCA.load("b.npy")
    assert theirs.get_params() == ours.get_params()
    for name in ("components_", "mean_", "eigenvalues_", "feature_names_in_"):
        assert_array_equal(getattr(ours, name), getattr(theirs, name))
    assert_allclose(theirs.transform(FRAME), np.load("z.npy"), atol=1e-12)

    ours.save("saved.ngca.json")
    assert ngca("project data.csv -m saved.ngca.json").out == ngca("project data.csv -m b.npy").out


def test_warnings_and_errors_reach_the_caller():
    with pytest.warns(UserWarning, match="ngc3 looks Gaussian"):
        NGCA(3).fit(X)
    with pytest.raises(ValueError, match="not 'ica'"):
        NGCA(method="ica").fit(X)


@pytest.mark.parametrize("failing", [{"n_components": 50}, {"method": "ica"}])
def test_a_failed_fit_changes_nothing(failing):
    estimator = NGCA(**failing)
    with pytest.raises(ValueError):
        estimator.fit(FRAME)
    with pytest.raises(NotFittedError):
        estimator.transform(FRAME)
    fitted = NGCA(2, "pca").fit(FRAME)
    before = fitted.transform(FRAME)
    with pytest.raises(ValueError):
        fitted.set_params(**failing).fit(X[:, :3])
    assert_array_equal(fitted.transform(FRAME), before)


def test_importing_and_using_the_library_changes_nothing_global():
    script = """
import csv, logging, os, signal, warnings, numpy, pyarrow, sklearn.base, sklearn.utils.validation
def state():
    return (csv.field_size_limit(), dict(os.environ), signal.getsignal(signal.SIGINT),
            numpy.geterr(), pyarrow.cpu_count(), logging.root.handlers[:], warnings.filters[:])
before = state()
from ngca_cli import NGCA
NGCA(1).fit(numpy.random.default_rng(0).random((300, 2))).save("b.csv")
NGCA.load("b.csv")
assert state() == before, (before[-1], state()[-1])
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", [np.int64, np.uint8])
@pytest.mark.parametrize("seek", ["any", "clusters", "outliers"])
def test_numpy_integers_are_integers(kind, seek):
    counts = {"n_components": 2, "folds": 4, "centers": 50, "cv_rows": 250, "pca_dim": 4}
    counts |= {"max_dim": 3, "random_state": 1, "n_jobs": 2}
    theirs = NGCA(seek=seek, **{name: kind(count) for name, count in counts.items()}).fit(X)
    assert_array_equal(theirs.components_, NGCA(seek=seek, **counts).fit(X).components_)
    theirs.save("b.npy")


@pytest.mark.gives(Code.MORE_DIRECTIONS)
def test_it_gives_the_account_that_the_summary_gives():
    FRAME.to_csv("data.csv", index=False)
    ngca("fit data.csv -d 1 -o b.npy --diagnostics diag")
    ours, theirs = NGCA(1).fit(FRAME), summary()
    assert (ours.plan_, ours.plan_.estimator) == (theirs["plan"], "subspace")
    assert ours.expected_error_ == theirs["expected_error"]
    assert len(ours.notes_) == len(theirs["notes"]) > 0
    assert "--dim" not in ours.notes_[0]
    assert_allclose(ours.standard_errors_, [pd.read_csv("diag/loadings.csv").standard_error])
    for other in (NGCA(1, "pca").fit(X), NGCA.load("b.npy")):
        assert (other.plan_, other.notes_, other.standard_errors_) == (None, [], None)
