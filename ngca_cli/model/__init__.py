"""A fitted model. Pickles name these classes, and hold only the fields of their day."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact, centred_times
from ngca_cli.core.outlier_score import Distance, outlier_score
from ngca_cli.core.peaks import Partition
from ngca_cli.core.watch import Watch
from ngca_cli.errors import Code, OlderModelError
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.coded import own_names
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit

CLUSTER = "cluster"  # the name of its column
AS_READ = Preparation()
Held = TypeVar("Held")


@dataclass(frozen=True)
class Provenance:
    """Where the features were in the training file, for files that have no names to match."""

    named: bool  # whether the column names were the file's own
    width: int  # the file's number of columns
    positions: list[int]  # of the features, counted from 0
    label: str | None = None
    label_position: int | None = None
    index_base: int | None = None  # LIBSVM's first index; None for other formats

    @classmethod
    def whole(cls, width: int, named: bool) -> "Provenance":
        """For a matrix that is all features."""
        return cls(named, width, list(range(width)))


@dataclass(frozen=True)
class Model:
    method: str
    columns: list[str]
    mean: Array
    basis: Array  # features × dim
    eigenvalues: Array
    source: Provenance
    n_samples: int = 0
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # Since format 2. Plain defaults stand on the class, where an older pickle finds them.
    warning_codes: Sequence[str] = ()
    na_values: Sequence[str] = ()
    mixing: Array | None = None  # features × dim
    variance_shares: Array | None = None
    outlier_distances: Sequence[Distance] | None = None
    # Since format 3.
    shrinkage: Sequence[float] | None = None
    file_column: str | None = None
    preparation: Preparation = AS_READ  # the methods below take rows that have been through it
    # Since format 4.
    uncarried: Sequence[str] = ()  # the training file's columns that were no features, nor carried
    deviations: Array | None = None  # of the prepared columns
    component_deviations: Array | None = None
    correlations: Array | None = None  # features × dim
    standardised_shares: Array | None = None
    stability: Array | None = None
    estimator: str | None = None  # of the default's plan
    kept: Sequence[str] = ()  # columns of --keep
    watch: Watch | None = None
    partition: Partition | None = None

    @classmethod
    def of(
        cls,
        problem: Problem,
        fit: Fit,
        columns: list[str],
        source: Provenance,
        preparation: Preparation,
    ) -> "Model":
        settings, regression, errors = problem.settings, fit.regression, fit.uncertainty
        assert regression, "only a reviewed fit becomes a model"
        return cls(
            str(settings.method),
            columns,
            problem.moments.mean,
            fit.basis,
            fit.eigenvalues,
            source,
            problem.rows.n_samples,
            json.loads(json.dumps(settings.as_record())),
            [*map(str, fit.warnings)],
            [str(warning.code) for warning in fit.warnings],
            mixing=regression.mixing,
            variance_shares=regression.shares,
            outlier_distances=fit.outlier_distances or None,
            shrinkage=errors.shrinkage.tolist() if errors else None,
            preparation=preparation,
            deviations=problem.moments.deviation,
            component_deviations=regression.deviations,
            correlations=regression.correlations,
            standardised_shares=regression.standardised_shares,
            stability=errors.stability if errors else None,
            estimator=str(fit.plan.estimator) if fit.plan else None,
            watch=fit.watch,
            partition=fit.segments.partition if fit.segments else None,
        )

    @property
    def threshold(self) -> float | None:
        return self.watch.threshold if self.watch else None

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])

    def project(self, x: Compact) -> Array:
        return centred_times(x, self.mean, self.basis)

    def reconstruct(self, z: Array) -> Array:
        """The columns as these components alone explain them."""
        return self.mean + z @ self.require(self.mixing, "mixing matrix").T

    def remove(self, x: Array, components: Sequence[int]) -> Array:
        z = self.project(x)[:, components]
        return x - z @ self.require(self.mixing, "mixing matrix")[:, components].T

    def clusters(self, x: Compact) -> Indices:
        """For each row, counted from 1."""
        return self.require(self.partition, "clusters").labels(x, self.mean) + 1

    def outlier_score(self, x: Array) -> Array:
        if self.watch:
            return self.watch.score(x)
        distances = self.require(self.outlier_distances, "outlier score")
        return outlier_score(distances, x - self.mean)

    def outlier_columns(self, x: Array) -> list[list[str]]:
        """For each row, the names of those most at fault, the worst first."""
        worst = self.require(self.watch, "threshold").at_fault(x)
        names = own_names(self.columns, self.preparation.coded)
        return [[*dict.fromkeys(names[j] for j in own)] for own in worst]

    @staticmethod
    def require(part: Held | None, name: str) -> Held:
        if part is None:
            cause = f"The model holds no {name}: it is a bare matrix, or from an earlier ngca."
            raise OlderModelError(Code.OLDER_MODEL, cause, "Fit again to get one.")
        return part
