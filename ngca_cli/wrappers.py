"""scikit-learn's own interfaces to the parts that `NGCA` fits beside its components."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from ngca_cli.base.choices import Missing
from ngca_cli.clusters.partition import Partition
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.errors import UsageError
from ngca_cli.estimator import NGCA
from ngca_cli.model import required


class _Wrapper(BaseEstimator):
    """Holds a fitted `NGCA` as `ngca_`."""

    missing: str

    def _fit(self, X: ArrayLike, parameters: dict[str, Any]) -> None:
        self.ngca_ = NGCA("auto", **parameters).fit(X)
        self.n_features_in_ = self.ngca_.n_features_in_
        self.__dict__.pop("feature_names_in_", None)
        if hasattr(self.ngca_, "feature_names_in_"):
            self.feature_names_in_ = self.ngca_.feature_names_in_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != Missing.ERROR
        return tags


class NGCAClustering(ClusterMixin, _Wrapper):
    """Clusters of any shape, found in the non-Gaussian directions, as `ngca fit --clusters`.

    Parameters
    ----------
    n_clusters : int or "auto"
    missing, transformation, cofactor, center_by, categories, robust, dense, pca_dim, series,
    random_state, n_jobs
        As for `NGCA`.

    Attributes
    ----------
    labels_ : array of shape (n_samples,)
        Each row's cluster, from 0 and the largest first. A row that gets no result has -1.
    n_clusters_ : int
    stability_ : array of shape (n_clusters_,)
        How much of each cluster is found again in fits to half of the rows, from 0 to 1.
    descriptions_ : list of str
        What sets each cluster apart.
    ngca_ : NGCA
        The whole fit, for `plot`, `report` and `save`. It counts the clusters from 1.
    """

    def __init__(
        self,
        n_clusters: int | Literal["auto"] = "auto",
        *,
        missing: str = "error",
        transformation: str | None = None,
        cofactor: float | None = None,
        center_by: str | None = None,
        categories: Literal["all"] | Sequence[str | int] | None = None,
        robust: bool = False,
        dense: bool = False,
        pca_dim: int | None = None,
        series: bool | None = None,
        random_state: int | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.missing = missing
        self.transformation = transformation
        self.cofactor = cofactor
        self.center_by = center_by
        self.categories = categories
        self.robust = robust
        self.dense = dense
        self.pca_dim = pca_dim
        self.series = series
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """`y` is ignored."""
        if self.n_clusters is None:
            raise UsageError("n_clusters is a number or 'auto', not None.")
        parameters = self.get_params()
        parameters["clusters"] = parameters.pop("n_clusters")
        self._fit(X, parameters)
        segments = required(self.ngca_._model.part(Partition), "clusters").segments
        self.labels_, self.n_clusters_ = self.ngca_.labels_ - 1, len(segments)
        self.stability_ = np.array([segment.stability for segment in segments])
        self.descriptions_ = [", ".join(segment.traits) for segment in segments]
        return self

    def predict(self, X: ArrayLike) -> Indices:
        """The clusters of new rows, numbered as in `labels_`."""
        check_is_fitted(self)
        return self.ngca_.predict(X) - 1


class NGCAOutlierDetector(OutlierMixin, _Wrapper):
    """Flags rows that are unlike the fitted ones, as `ngca fit --false-alarms`.

    Fit it to ordinary rows, and give it new ones. Fitted rows score as more usual than new ones
    do, so fewer than `false_alarms` of them are flagged. That is why it may fail scikit-learn's
    `check_outliers_train` and `check_outliers_fit_predict`, which expect outliers among them.

    Parameters
    ----------
    false_alarms : float
        The share of new ordinary rows that are to be flagged.
    series, time, missing, transformation, cofactor, center_by, categories, robust, random_state,
    n_jobs
        As for `NGCA`.

    Attributes
    ----------
    offset_ : float
        A row is an outlier if its `score_samples` is under this.
    ngca_ : NGCA
        The whole fit, for `outlier_columns`, `report` and `save`.
    """

    def __init__(
        self,
        false_alarms: float = 0.01,
        *,
        series: bool | None = None,
        time: str | None = None,
        missing: str = "error",
        transformation: str | None = None,
        cofactor: float | None = None,
        center_by: str | None = None,
        categories: Literal["all"] | Sequence[str | int] | None = None,
        robust: bool = False,
        random_state: int | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.false_alarms = false_alarms
        self.series = series
        self.time = time
        self.missing = missing
        self.transformation = transformation
        self.cofactor = cofactor
        self.center_by = center_by
        self.categories = categories
        self.robust = robust
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """`y` is ignored."""
        if self.false_alarms is None:
            raise UsageError("false_alarms is a share, such as 0.01, not None.")
        self._fit(X, self.get_params())
        self.offset_ = -required(self.ngca_.outlier_threshold_, "threshold")
        return self

    def score_samples(self, X: ArrayLike) -> Array:
        """Minus `NGCA.outlier_score`, so lower for stranger rows. NaN for a row with no result."""
        check_is_fitted(self)
        return -self.ngca_.outlier_score(X)

    def decision_function(self, X: ArrayLike) -> Array:
        """Negative for an outlier."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: ArrayLike) -> Indices:
        """-1 for an outlier, and 1 for any other row."""
        return np.where(self.decision_function(X) < 0, -1, 1)
