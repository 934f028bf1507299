"""The scikit-learn transformer."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from enum import StrEnum
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Bunch, check_array, check_random_state
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from ngca_cli.alarms import scoring
from ngca_cli.associations.in_memory import as_table, of_columns
from ngca_cli.base.choices import Missing, Seek, Transform
from ngca_cli.base.grids import Grid, grid_of, parse_grid
from ngca_cli.base.methods import Method
from ngca_cli.base.recipe import Recipe
from ngca_cli.base.settings import Settings, for_methods, series_for
from ngca_cli.base.wording import component_name, counted, quoted, quoted_list
from ngca_cli.clusters.partition import cluster_numbers, has_clusters
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime, running
from ngca_cli.errors import Code, Message, NgcaError, NgcaWarning, UsageError
from ngca_cli.formats.arrow import as_matrix
from ngca_cli.formats.readers.in_memory import FrameSource, MatrixSource, in_order_of, is_frame
from ngca_cli.formats.readers.inputs import with_categories
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Kind, Source
from ngca_cli.formats.readers.table import Table, without_empty_columns
from ngca_cli.formats.readers.table.covariates import Covariates
from ngca_cli.formats.readers.table.loading import load_rows
from ngca_cli.formats.readers.table.selection import select
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model import Model, old_pickles, required
from ngca_cli.model.files import ModelTarget
from ngca_cli.model.json_format import from_record, to_record
from ngca_cli.model.matching import as_remembered, input_columns, matched
from ngca_cli.model.prepared_rows import PreparedBatch, PreparedTable
from ngca_cli.pipeline import PARTS, fitting, load_model
from ngca_cli.pipeline.applying import Wanted, apply, results_in_memory
from ngca_cli.problem.result import Fit
from ngca_cli.report.account import Account
from ngca_cli.report.request import Drawings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Choice = TypeVar("Choice", bound=StrEnum)
GridLike = str | float | Iterable[float] | None

# A pickle names NGCA before any other class, so this module is imported in time.
old_pickles.make_old_classes_findable()


@contextmanager
def _speaking_of_parameters() -> Iterator[None]:
    try:
        yield
    except NgcaError as error:
        error.tell(error.message.for_library())
        raise


def _warn(message: Message, stacklevel: int = 3) -> None:
    warnings.warn(NgcaWarning(message.for_library()), stacklevel=stacklevel)


def _warn_of(prepared: PreparedTable, stacklevel: int = 4) -> None:
    """Warns of what was seen in a table, once its rows have gone by."""
    for message in prepared.notes + prepared.table.warnings + prepared.warnings:
        _warn(message, stacklevel)


class NGCA(TransformerMixin, BaseEstimator):
    """Non-Gaussian component analysis. It gives the same numbers as `ngca fit`.

    A DataFrame is read as its Parquet file would be: text, categories and dates are left out with a
    note, and columns are matched by name.

    Parameters
    ----------
    n_components : int or "auto"
        Only the adaptive method can choose it.
    method : {"adaptive", "lsngca", "mipp", "imak", "pca", "lpp"}
    sigmas, lambdas : float, list of floats, or "LOW:HIGH:COUNT"
        The cross-validation grids, as `--sigma` and `--lambda`. None is the method's default.
    folds, centers, cv_rows, dense, orthonormal, seek, robust, pca_dim, max_dim, standardize
        These are the command's options of the same names.
    missing : {"error", "drop", "fill", "low"}
        What to do about NaN. With "drop", `transform` gives NaN for an incomplete row.
    transformation : {"log", "counts", "asinh"} or None
        This is `--transform`. "asinh" divides by `cofactor` first.
    center_by : str or None
        The column of a DataFrame that holds each row's group.
    categories : "all", list of columns, or None
        Columns of words or codes to make features of: by name, or by position from 0.
    clusters : int, "auto" or None
        Also find clusters, for `labels_` and `predict`.
    series : bool or None
        Whether the rows are in time order. With None, only a long and smooth recording counts as
        a time series, and `notes_` says so. With True and `false_alarms`, a row's score depends on
        the rows before it in X.
    time : str or None
        The column of a DataFrame that holds each row's date or number. It implies `series`.
    max_columns : int or None
        Use at most this many of X's columns. A table with names then needs only those.
    false_alarms : float or None
        The share of ordinary rows that will score above `outlier_threshold_` by mistake.
    random_state : int, RandomState or None
        An int is `--seed`.
    n_jobs : int or None
        The number of threads. None means one, and -1 means one for each of the job's CPUs.

    Attributes
    ----------
    columns_ : array of shape (n_features,)
        The features' names. `feature_names_in_` also has the column of `center_by`.
    components_ : array of shape (n_components_, n_features)
        The transposed basis: `transform(X)` is `(X - mean_) @ components_.T`, once X is prepared.
    mean_ : array of shape (n_features,)
    eigenvalues_ : array
        The whole spectrum. The components' eigenvalues come first.
    n_components_ : int
    mixing_ : array of shape (n_features, n_components_)
        The least-squares regression of the columns on the components.
    correlations_ : array of shape (n_components_, n_features)
        Each component's correlation with each column. These show what a component means.
    explained_variance_ratio_ : array of shape (n_components_,)
        The share of the columns' total variance that each component explains.
    outlier_threshold_ : float or None
        A row is an outlier if its `outlier_score` is above this.
    labels_ : array of shape (n_samples,)
        With `clusters`: what `predict` gives for the fitted rows. `load` cannot give it.
    selected_columns_ : list of str or None
        The columns that `max_columns` chose, or that tests showed to be all that matter.
    methods_ : str
        A paragraph for a paper's "Methods".
    plan_ : Bunch or None
        The `estimator` that the adaptive method chose, and its `reason`.
    notes_ : list of str
        What the command prints as notes.
    expected_error_ : float or None
        The estimated subspace error, where the method gives one.
    standard_errors_ : array of shape (n_components_, n_features) or None
        The standard errors of `components_`.
    stability_ : array of shape (n_components_,) or None
        Each component's expected correlation with its best match in a fit to other rows.
    shrinkage_ : array of shape (n_components_,) or None
        How far new rows spread along each component, relative to the fitted rows.

    A model from `load` lacks the attributes from `plan_` on, except for `shrinkage_`.
    """

    _left_out: Sequence[str] = ()  # the fitted DataFrame's columns that are no features

    def __init__(
        self,
        n_components: int | Literal["auto"] = 2,
        method: str = "adaptive",
        *,
        sigmas: GridLike = None,
        lambdas: GridLike = None,
        folds: int | None = None,
        centers: int | None = None,
        cv_rows: int | None = None,
        dense: bool = False,
        orthonormal: bool = False,
        seek: str = "any",
        robust: bool = False,
        pca_dim: int | None = None,
        max_dim: int | None = None,
        missing: str = "error",
        transformation: str | None = None,
        cofactor: float | None = None,
        center_by: str | None = None,
        random_state: int | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
        standardize: bool = False,
        false_alarms: float | None = None,
        categories: Literal["all"] | Sequence[str | int] | None = None,
        clusters: int | Literal["auto"] | None = None,
        series: bool | None = None,
        time: str | None = None,
        max_columns: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.method = method
        self.sigmas = sigmas
        self.lambdas = lambdas
        self.folds = folds
        self.centers = centers
        self.cv_rows = cv_rows
        self.dense = dense
        self.orthonormal = orthonormal
        self.seek = seek
        self.robust = robust
        self.pca_dim = pca_dim
        self.max_dim = max_dim
        self.missing = missing
        self.transformation = transformation
        self.cofactor = cofactor
        self.center_by = center_by
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.standardize = standardize
        self.false_alarms = false_alarms
        self.categories = categories
        self.clusters = clusters
        self.series = series
        self.time = time
        self.max_columns = max_columns

    def __getstate__(self) -> dict[str, Any]:
        """The model is pickled as the record of its file, so a pickle names none of its classes."""
        state = dict(super().__getstate__())
        if "_model" in state:
            state["_model"] = to_record(state["_model"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the parameters that have been added since."""
        super().__setstate__(NGCA().get_params() | state)
        if (stored := state.get("_model")) is not None:
            record = stored if isinstance(stored, dict) else old_pickles.record_of(stored)
            self._model = from_record(record, "The pickled model", PARTS)
            self.__dict__ = _account_of(None) | self.__dict__

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """What the command prints as a warning is a UserWarning here. `y` is ignored."""
        # Validation sets attributes, so a copy takes them until the fit has succeeded.
        trial = copy(self)
        trial._left_out = ()
        with _speaking_of_parameters():
            for message in trial._fit(X):
                _warn(message)
        self.__dict__ = trial.__dict__
        return self

    def _fit(self, X: ArrayLike) -> list[Message]:
        settings, recipe = self._settings(), self._recipe()
        options = ReadOptions(
            missing=Missing(self.missing),
            center_by=recipe.center_by,
            categories=_columns(self.categories),
            time=None if self.time is None else str(self.time),
        )
        if options.time is not None and not is_frame(X):
            raise UsageError("--time names a column, so X must be a DataFrame.")
        source = self._source(X, recipe.center_by, ensure_min_samples=2)
        (coded,) = with_categories([source], options, Runtime())
        table = Table([coded], select(coded, options), options)
        # An array is read where it lies, and a frame's columns are gathered into rows once.
        is_array = isinstance(source, MatrixSource)
        table = table.with_head() if is_array else without_empty_columns(table, options)
        jobs = int(self.n_jobs or 1)
        with running(jobs if jobs > 0 else max(default_threads() + 1 + jobs, 1)) as runtime:
            size = 0 if source.is_sparse else table.stored_bytes or 0
            words = [j for j, c in enumerate(coded.columns) if c.kind in (Kind.TEXT, Kind.CATEGORY)]
            covariates = Covariates(table, words)
            rows, _ = load_rows(table, 0 if is_array else size, runtime, covariates)
            outcome = fitting.fit(table, rows, covariates, fitting.Spec(recipe, settings, size))
        if not outcome.model:
            raise fitting.nothing_found(outcome.problem)
        notes, warnings = list[Message](), list[Message]()
        if isinstance(source, FrameSource):
            notes, warnings = self._remember_columns(source, table)
        self._adopt(outcome.model, replace(outcome.fit, notes=notes + outcome.fit.notes))
        self.__dict__.pop("labels_", None)
        if has_clusters(outcome.model):  # the fit has given every warning already
            self.labels_ = self._labels(X, warns=False)
        if outcome.n_dropped:
            cause = f"Dropped {counted(outcome.n_dropped, 'incomplete row')}."
            warnings.append(Message(Code.ROWS_DROPPED, cause))
        return warnings + outcome.fit.warnings

    def _source(
        self, X: ArrayLike, center_by: str | None, known: Sequence[str] = (), **checks: Any
    ) -> Source:
        source = FrameSource(X, {*known}) if is_frame(X) else None
        if center_by and not (source and center_by in source.fields):
            cause = f"X must be a DataFrame with the column {quoted(center_by)}, for --center-by."
            raise NgcaError(Code.COLUMN_MISMATCH, cause)
        if source:
            return source
        if np.ma.is_masked(X):
            X = np.ma.filled(np.ma.asarray(X, float), np.nan)
        finite = self.missing == Missing.ERROR or "allow-nan"
        checks |= {"dtype": [np.float64, np.float32], "order": "C", "accept_sparse": "csr"}
        return MatrixSource(validate_data(self, X, ensure_all_finite=finite, **checks))

    def _remember_columns(
        self, source: FrameSource, table: Table
    ) -> tuple[list[Message], list[Message]]:
        """Records the columns that `transform` will need, and gives notes and warnings on the
        others.
        """
        coded_from, selection = table.first.coded_from, table.selection
        needed = {*(coded_from.get(j, j) for j in selection.features), selection.group}
        others = [j for j in range(len(source.columns)) if j not in needed]
        fields = sorted({source.slots[j][0] for j in needed if j is not None})
        self._left_out = [source.columns[j].name for j in others]
        self.n_features_in_ = len(fields)
        self.feature_names_in_ = np.array([source.fields[j] for j in fields], object)
        if not source.has_string_names:  # as scikit-learn has it
            del self.feature_names_in_
        others = [j for j in others if j != selection.time]
        names = quoted_list(source.columns[j].name for j in others)
        cause = f"These columns hold no numbers, and were left out: {names}."
        notes = [Message(Code.TEXT_COLUMNS, cause)] if others else []
        return notes, [warning for j in others for warning in source.words_among_numbers(j)]

    def transform(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        model = self._current()
        return self._by_block(lambda batch: model.project(batch.complete_values), X, True)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """The columns that these components explain, as `project --reconstruct` gives them."""
        check_is_fitted(self)
        names = self.get_feature_names_out().tolist()
        if is_frame(X) and sorted((source := FrameSource(X)).fields) == sorted(names):
            X = as_matrix(source.table.select(names).columns)
        z = check_array(X, dtype=np.float64)
        if z.shape[1] != self.n_components_:
            given = counted(z.shape[1], "column")
            cause = f"X has {given}, and the model has {counted(self.n_components_, 'component')}."
            raise NgcaError(Code.COLUMN_MISMATCH, cause)
        return self._model.preparation.undo(self._current().reconstruct(z))

    @available_if(lambda self: self.clusters is not None)  # type: ignore[untyped-decorator]
    def predict(self, X: ArrayLike) -> Indices:
        """Each row's cluster, from 1 and the largest first; 0 for a row that gets no result."""
        check_is_fitted(self)
        return self._labels(X)

    @available_if(lambda self: self.clusters is not None)  # type: ignore[untyped-decorator]
    def fit_predict(self, X: ArrayLike, y: None = None) -> Indices:
        return self.fit(X).labels_

    def _labels(self, X: ArrayLike, warns: bool = True) -> Indices:
        model = self._current()
        if not has_clusters(model):
            raise UsageError("The model has no clusters.", "Fit with clusters='auto'.")

        def numbers(batch: PreparedBatch) -> Array:
            return cluster_numbers(model, batch.complete_values).astype(float)

        return np.nan_to_num(self._by_block(numbers, X, True, warns)).astype(np.int64)

    def outlier_score(self, X: ArrayLike) -> Array:
        """Larger for stranger rows, as `project --outlier-score`."""
        check_is_fitted(self)
        with _speaking_of_parameters():
            scorer = scoring.Scorer(self._current())
        return self._by_block(lambda batch: scorer.scores(scorer.follow(batch)), X)

    def outlier_columns(self, X: ArrayLike) -> list[list[str]]:
        """For each row above the threshold, the columns most at fault; for the others, none."""
        check_is_fitted(self)
        if (threshold := scoring.threshold_of(self._model)) is None:
            raise UsageError("The model has no threshold.", "Fit with false_alarms=0.01.")

        scorer = scoring.Scorer(self._model)

        def named(batch: PreparedBatch) -> NDArray[Any]:
            followed = scorer.follow(batch)
            names = np.fromiter(([] for _ in followed), object, len(followed))
            flagged = scorer.scores(followed) > threshold
            names[flagged] = np.fromiter(scorer.at_fault(followed[flagged]), object)
            return names

        return [names if isinstance(names, list) else [] for names in self._by_block(named, X)]

    @property
    def outlier_threshold_(self) -> float | None:
        check_is_fitted(self)
        return scoring.threshold_of(self._model)

    @property
    def methods_(self) -> str:
        check_is_fitted(self)
        return required(self._model.fit.methods or None, "paragraph on its methods")

    @property
    def selected_columns_(self) -> list[str] | None:
        check_is_fitted(self)
        selected = self._model.fit.selected_columns
        return None if selected is None else list(selected)

    @property
    def columns_(self) -> NDArray[Any]:
        check_is_fitted(self)
        return np.array(self._model.columns, object)

    @property
    def mixing_(self) -> Array:
        check_is_fitted(self)
        return required(self._model.statistics.mixing, "mixing matrix")

    @property
    def correlations_(self) -> Array:
        check_is_fitted(self)
        return required(self._model.statistics.correlations, "correlations").T

    @property
    def explained_variance_ratio_(self) -> Array:
        check_is_fitted(self)
        return required(self._model.statistics.variance_shares, "shares of the variance")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != Missing.ERROR
        return tags

    def _by_block(
        self,
        function: Callable[[PreparedBatch], Array],
        X: ArrayLike,
        takes_sparse: bool = False,
        warns: bool = True,
    ) -> Array:
        with _speaking_of_parameters():
            table = self._table(X)
            results, prepared = results_in_memory(self._current(), table, function, takes_sparse)
        if warns:
            _warn_of(prepared, stacklevel=5)
        return results

    def _table(self, X: ArrayLike) -> Table:
        """New rows, with their columns matched to the model's."""
        model, centring = self._model, self._model.preparation.centring
        categories = {coded.category.column for coded in model.preparation.coded}
        optional = {model.columns[j] for j in model.preparation.optional_columns.tolist()}
        numbers = [
            name for name in model.columns if name not in categories and name not in optional
        ]
        source = self._source(X, centring.column if centring else None, numbers, reset=False)
        options = ReadOptions(missing=Missing(self.missing))
        if isinstance(source, FrameSource) or categories or optional:
            return matched([source], options, model)
        return Table([source], select(source, options), as_remembered(options, model))

    def associations(self, X: ArrayLike, y: Any) -> Any:
        """How much of each component a column y accounts for, or each column of a frame y.

        It gives the rows of associations.csv: as a pandas frame, or as NumPy's records if pandas is
        not installed. Ids and free text get none.
        """
        check_is_fitted(self)
        model = self._current()
        z = self._by_block(lambda batch: model.project(batch.complete_values), X, True)
        with _speaking_of_parameters():
            return as_table(of_columns(z, in_order_of(X, y), model.fit.is_series))

    def plot(
        self,
        X: ArrayLike,
        color: str | ArrayLike | None = None,
        ax: "Axes | None" = None,
        axes: Sequence[int] | None = None,
    ) -> "Axes":
        """The picture of X, as `--plot` draws it.

        `color` is a column's name, or a label or a number for each row. `axes` are one or two
        components, counted from 1.
        """
        from ngca_cli.report import drawings

        check_is_fitted(self)
        name = color if isinstance(color, str) else None
        labels = None if color is None or name else np.asarray(in_order_of(X, color))
        listed_axes = None if axes is None else ",".join(map(str, axes))
        wanted = Wanted(drawings=Drawings(color=name, axes=listed_axes, is_for_caller=True))
        with _speaking_of_parameters():
            applied = apply(self._current(), self._table(X), Outputs(), wanted, Runtime())
            rows = applied.collector
            assert rows, "a picture was asked for"
            if labels is not None and labels.shape != (rows.n_read,):
                raise UsageError(f"color has the shape {labels.shape}, and X {rows.n_read:,} rows.")
            title = rows.colour_name if labels is None else getattr(color, "name", None)
            known = [*map(str, getattr(getattr(color, "dtype", None), "categories", ()))]
            ax, notes = drawings.draw_on(
                ax, rows, labels, known, None if title is None else str(title)
            )
        _warn_of(applied.prepared)
        for note in notes:
            _warn(note)
        return ax

    def report(self, X: ArrayLike, path: str | os.PathLike[str], color: str | None = None) -> None:
        """Write the page for these rows, as `project --report`. `color` is a column's name."""
        check_is_fitted(self)
        wanted = Wanted(drawings=Drawings(report=os.fspath(path), color=color))
        with _speaking_of_parameters(), Outputs() as outputs:
            wanted.drawings.claim(outputs)
            applied = apply(self._current(), self._table(X), outputs, wanted, Runtime())
            warnings = [warning.for_library() for warning in applied.all_warnings]
            notes = [*self.notes_, *applied.prepared.remarks]
            on_fonts = applied.draw(outputs, Account(repr(self), warnings, notes))
        _warn_of(applied.prepared)
        for note in on_fonts:
            _warn(note)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """ngc1, ngc2, and so on."""
        check_is_fitted(self)
        if input_features is not None:
            given = np.asarray(input_features, object)
            given = given[[name not in self._left_out for name in given]]
            if not np.array_equal(given, getattr(self, "feature_names_in_", given)):
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(given) != self.n_features_in_:
                raise ValueError(
                    f"input_features should have length equal to {self.n_features_in_}."
                )
        return np.array([component_name(j) for j in range(self.n_components_)], object)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes NAME.ngca.json alone, or a basis and its model file, as `fit -o` does."""
        check_is_fitted(self)
        with _speaking_of_parameters(), Outputs() as outputs:
            ModelTarget.claim(outputs, os.fspath(path), "path").write(outputs, self._current())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Reads a model file, or the basis beside one, as `--model` does."""
        with _speaking_of_parameters():
            model = load_model(os.fspath(path), _warn)
        stored, estimator = model.fit.settings, cls(model.dim, model.method or "adaptive")
        estimator.orthonormal = stored.get("orthonormal", False)
        estimator.robust = stored.get("robust", False)
        estimator.false_alarms = stored.get("false_alarms")
        estimator.time = model.source.time
        estimator.max_columns = stored.get("max_columns")
        estimator.series = stored.get("series") if estimator.time is None else None
        estimator.random_state = stored.get("seed", 0)
        defaults = Method(model.method).about.tuning if model.method in list(Method) else {}
        for name, default in defaults.items():
            value = stored.get(name, default)
            if (tuple(value) if isinstance(value, list) else value) != default:
                setattr(estimator, name, value)
        preparation = model.preparation
        estimator.missing = str(model.missing or Missing.ERROR)
        if preparation.centring:
            estimator.center_by = preparation.centring.column
        if transformation := preparation.transformation:
            estimator.transformation = str(transformation.kind)
            estimator.cofactor = (
                transformation.scale if transformation.kind == Transform.ASINH else None
            )
        estimator.categories = [coded.category.column for coded in preparation.coded] or None
        columns = input_columns(model) if preparation.coded else model.columns
        inputs = [*columns, *filter(None, [estimator.center_by])]
        estimator.n_features_in_ = len(inputs)
        if model.source.named:
            estimator.feature_names_in_ = np.array(inputs, object)
        return estimator._adopt(model)

    def _adopt(self, model: Model, fit: Fit | None = None) -> Self:
        self.__dict__ |= _account_of(fit)
        self._model = model
        self.shrinkage_ = model.fit.shrinkage
        self.components_, self.mean_ = model.basis.T, model.mean
        self.eigenvalues_ = model.eigenvalues
        self.n_components_ = model.dim
        return self

    def _current(self) -> Model:
        """The model, with whatever the user has since assigned to the attributes."""
        return replace(self._model, basis=self.components_.T, mean=self.mean_)

    def _recipe(self) -> Recipe:
        given = self.transformation
        return Recipe(
            _choice(Missing, self.missing, "missing"),
            None if given is None else _choice(Transform, given, "transformation"),
            self.cofactor,
            None if self.center_by is None else str(self.center_by),
        )

    def _settings(self) -> Settings:
        method, seek = _choice(Method, self.method, "method"), _choice(Seek, self.seek, "seek")
        if not isinstance(self.series, bool | np.bool_ | None):
            raise UsageError(f"series is True, False or None, not {self.series!r}.")
        seed: Any = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        return for_methods(
            [method],
            None if self.n_components == "auto" else self.n_components,
            seed,
            bool(self.orthonormal),
            bool(self.robust),
            self.false_alarms,
            series_for(None if self.series is None else bool(self.series), self.time),
            self.max_columns,
            seek=None if seek == Seek.ANY else seek,
            pca_dim=self.pca_dim,
            max_dim=self.max_dim,
            clusters=self.clusters,
            sigmas=_grid(self.sigmas, "sigmas"),
            lambdas=_grid(self.lambdas, "lambdas"),
            folds=self.folds,
            centers=self.centers,
            cv_rows=self.cv_rows,
            dense=bool(self.dense) or None,
            standardize=bool(self.standardize) or None,
        )[0]


def _account_of(fit: Fit | None) -> dict[str, Any]:
    """The attributes that say how a fit went."""
    errors = fit.uncertainty if fit else None
    return {
        "plan_": Bunch(**fit.plan.as_record()) if fit and fit.plan else None,
        "notes_": [str(note.for_library()) for note in fit.notes] if fit else [],
        "expected_error_": errors.expected_error if errors else None,
        "stability_": errors.stability if errors else None,
        "shrinkage_": errors.shrinkage if errors else None,
        "standard_errors_": errors.standard_errors.T if errors else None,
    }


def _choice(choices: type[Choice], given: str, name: str) -> Choice:
    if given not in list(choices):
        raise UsageError(f"{name} is one of {', '.join(choices)}, not {given!r}.")
    return choices(given)


def _columns(given: Any) -> str | list[str | int] | None:
    if given is None or isinstance(given, str):
        return given
    return [int(item) if isinstance(item, Integral) else str(item) for item in given] or None


def _grid(given: Any, name: str) -> Grid | None:
    if given is None:
        return None
    values = np.ravel(given)
    if values.dtype.kind in "iuf" and values.size:
        return grid_of(values.tolist(), name)
    return parse_grid(",".join(map(str, values)), name)
