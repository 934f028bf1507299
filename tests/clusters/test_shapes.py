"""Clusters that the eye sees: of any shape and number, among noise and beside outliers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import check_estimator

from ngca_cli import NGCA, NGCAClustering
from ngca_cli.clusters.density import heights
from ngca_cli.clusters.k_means import k_means
from ngca_cli.clusters.mixture import Fitted, Mixture
from ngca_cli.clusters.peaks import Peaks, labels_from
from ngca_cli.clusters.stability import best_overlaps
from ngca_cli.errors import Code
from tests.support import hidden, ngca, summary, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHAPES = {
    "moons": lambda seed: make_moons(1000, noise=0.05, random_state=seed),
    "circles": lambda seed: make_circles(1000, noise=0.05, factor=0.5, random_state=seed),
}


def whitened(x):
    x = x - x.mean(axis=0)
    return x @ np.linalg.inv(np.linalg.cholesky(x.T @ x / len(x))).T


def peaks_of(x, count=None):
    peaks = Peaks.of(whitened(x), np.zeros((x.shape[1],) * 2))
    return labels_from(peaks.fitted.posteriors, (peaks.at_most(count) if count else peaks).clusters)


def grid_of_blobs(side, rows_each):
    centres = 8.0 * np.indices((side, side)).reshape(2, -1).T
    return make_blobs(rows_each * side**2, centers=centres, random_state=0)


@pytest.mark.parametrize("seed", [10, 11, 12])
@pytest.mark.parametrize("shape", SHAPES)
def test_curves_do_not_fall_into_beads(shape, seed):
    x, truth = SHAPES[shape](seed)
    assert adjusted_rand_score(truth, peaks_of(x)) > 0.98


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_curves_are_found_among_noise_columns(shape):
    x, truth = SHAPES[shape](0)
    model = NGCAClustering().fit(hidden(x, 10)[0])
    assert model.n_clusters_ == 2
    assert adjusted_rand_score(truth, model.labels_) > 0.98


@pytest.mark.slow
def test_many_blobs_among_noise_columns_are_all_found():
    x, truth = grid_of_blobs(6, 60)
    model = NGCAClustering().fit(hidden(x, 8)[0])
    assert model.n_clusters_ == 36
    assert adjusted_rand_score(truth, model.labels_) > 0.98
    assert np.median(model.stability_) > 0.9


@pytest.mark.slow
@pytest.mark.gives(Code.MAX_CLUSTERS_REACHED)
def test_the_limit_on_their_number_is_told(monkeypatch):
    for module in ("mixture", "advice"):
        monkeypatch.setattr(f"ngca_cli.clusters.{module}.MOST_COMPONENTS", 20)
    x = make_blobs(1200, 5, centers=40, center_box=(-50, 50), random_state=0)[0]
    assert (
        "may be more clusters" in ngca("fit -d 2 --clusters auto -o m.npy", write(x, "x.csv")).err
    )


def test_scattered_rows_do_not_join_the_blobs_that_they_lie_among():
    x, truth = grid_of_blobs(3, 150)
    scattered = np.random.default_rng(0).uniform(-8, 24, (150, 2))
    assert adjusted_rand_score(truth, peaks_of(np.r_[x, scattered])[: len(x)]) > 0.95


@pytest.mark.parametrize(("far", "count"), [(2, 1), (12, 2)])
def test_a_pair_of_far_rows_is_no_cluster(far, count):
    x = np.random.default_rng(0).normal(size=(200, 2))
    x[:far] += 12
    assert peaks_of(x).max() + 1 == count


def test_fewer_clusters_than_peaks_join_across_the_shallowest_valley():
    x, truth = make_blobs(1500, centers=[[0, 0], [4, 0], [20, 0]], random_state=0)
    assert peaks_of(x).max() == 2
    assert adjusted_rand_score(truth == 2, peaks_of(x, 2)) == 1


@pytest.mark.slow
def test_heights_are_those_of_the_true_density():
    means, covariance = np.array([[-2.0, 0], [2, 0]]), np.eye(2)
    rng = np.random.default_rng(0)
    z = means[rng.integers(2, size=15_000)] + rng.normal(size=(15_000, 2))
    # The mixture that is handed in has the wrong weights, which the count of the rows must mend.
    mixture = Mixture(np.array([0.7, 0.3]), means, np.array([covariance] * 2))
    found = heights(z, Fitted(mixture, 0, mixture.posteriors(z)), np.zeros((2, 2)))

    def true_height(point):
        return np.log(np.mean([multivariate_normal(mean).pdf(point) for mean in means]))

    assert found.peaks == pytest.approx([*map(true_height, means)], abs=0.1)
    assert found.saddles[0, 1] == pytest.approx(true_height([0, 0]), abs=0.2)


@settings(max_examples=10)
@given(seed=st.integers(0, 1000), count=st.integers(2, 6))
def test_segments_are_as_tight_as_scikit_learns_k_means(seed, count):
    rng = np.random.default_rng(seed)
    x = rng.gamma(2, size=(300, 3)) @ rng.normal(size=(3, 3))
    labels = k_means(z := whitened(x), x, count).posteriors(z).argmax(axis=0)
    squares = sum(np.sum(x[labels == k].var(axis=0)) * np.sum(labels == k) for k in range(count))
    assert squares < 1.03 * KMeans(count, n_init=10, random_state=0).fit(x).inertia_


def test_overlaps_are_jaccards_index():
    ours, theirs = np.array([0, 0, 0, 1, 1]), np.array([1, 1, 0, 0, 0])
    assert best_overlaps(ours, theirs) == pytest.approx([2 / 3, 2 / 3])


def populations():
    """Four populations, of which the smallest lies far out. The first ten rows are wild."""
    rng = np.random.default_rng(0)
    truth = rng.choice(4, 1500, p=[0.4, 0.3, 0.2, 0.1])
    x = rng.normal(size=(1500, 7)) + np.diag([7, 7, 7, 14, 0, 0, 0])[truth]
    x[:10] = rng.normal(0, 120, (10, 7))
    return x, truth


@pytest.mark.slow
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("count", [4, "auto"])
def test_wild_rows_neither_take_a_cluster_nor_cost_one(count, robust):
    x, truth = populations()
    labels = NGCA(2, clusters=count, robust=robust).fit_predict(x)
    assert labels.max() == 4
    assert adjusted_rand_score(truth[10:], labels[10:]) > 0.99


@pytest.mark.slow
def test_as_many_clusters_as_were_asked_for_are_given():
    x = grid_of_blobs(2, 30)[0]
    assert len(np.unique(NGCAClustering(60).fit_predict(x))) == 60


@pytest.mark.gives(Code.FEWER_CLUSTERS)
def test_more_clusters_than_distinct_rows_get_a_warning():
    x = np.tile(np.random.default_rng(0).normal(size=(5, 2)), (8, 1))
    said = ngca("fit -d 2 --clusters 7 -o m.npy --diagnostics diag", write(x, "x.csv")).err
    assert "too few distinct rows for --clusters 7" in said
    assert summary()["cluster_sizes"] == [8] * 5


@pytest.mark.slow
def test_a_count_that_halves_do_not_repeat_lowers_the_stability():
    """All the rows show the third blob, and half of them are too few to."""
    centres = [[0, 0], [12, 0], [6, 9]]
    x = make_blobs([150, 150, 6], centers=centres, random_state=0)[0]
    counted = NGCAClustering().fit(x)
    assert counted.n_clusters_ == 3
    assert counted.stability_[2] < 0.75 < counted.stability_[0]


def test_the_clusterer_counts_from_zero_and_marks_rows_with_no_result():
    x, truth = make_blobs([120, 60], centers=[[0, 0, 0], [9, 9, 0]], random_state=0)
    x[5, 1] = np.nan
    model = NGCAClustering(missing="drop").fit(x)
    assert model.labels_.tolist() == np.where(np.arange(180) == 5, -1, truth).tolist()
    assert (model.ngca_.labels_ - 1).tolist() == model.predict(x).tolist()
    assert len(model.descriptions_) == model.n_clusters_ == 2


@pytest.mark.slow
def test_the_clusterer_passes_scikit_learns_checks():
    results = check_estimator(NGCAClustering(), on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []
    assert "check_clustering" in {result["check_name"] for result in results}
