"""scikit-learn's own interfaces to the parts that `NGCA` fits beside its components."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from ngca_cli.base.choices import Missing
from ngca_cli.clusters.partition import Partition
from ngca_cli.core.arrays import Indices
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
        How much of each cluster comes back in fits to half of the rows, from 0 to 1.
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
