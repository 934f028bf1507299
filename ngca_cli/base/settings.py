"""The choices that define a fit, checked once for the command and the estimator alike."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from ngca_cli.base.choices import Seek
from ngca_cli.base.grids import Grid
from ngca_cli.base.limits import MAX_CENTERS, MAX_CLUSTERS, MAX_FOLDS, MAX_WHITENED
from ngca_cli.base.methods import FOLLOWS_UNITS, Method
from ngca_cli.errors import UsageError

OPTION_NAMES = {
    "sigmas": "--sigma",
    "lambdas": "--lambda",
    "folds": "--folds",
    "centers": "--centers",
    "cv_rows": "--cv-rows",
    "dense": "--dense",
    "seek": "--seek",
    "max_dim": "--max-dim",
    "clusters": "--clusters",
    "pca_dim": "--pca-dim",
    "standardize": "--standardize",
}


@dataclass(frozen=True)
class Settings:
    """Build these with `for_methods`. Fields that the method does not use keep their zeros."""

    method: Method
    dim: int | None  # None lets the adaptive method choose
    seed: int = 0
    orthonormal: bool = False
    robust: bool = False
    false_alarms: float | None = None
    sigmas: Grid = ()
    lambdas: Grid = ()
    folds: int = 0
    centers: int = 0
    cv_rows: int = 0
    dense: bool = False
    seek: Seek = Seek.ANY
    max_dim: int = 0
    pca_dim: int | None = None  # None reduces only a table with too few rows
    standardize: bool = False
    clusters: int | str | None = None  # a number, or "auto"
    series: bool | None = None  # whether the rows are in time order; None if the user did not say
    max_columns: int | None = None
    most_whitened: int = MAX_WHITENED  # columns; the memory sets it, and no option does

    def with_dim(self, dim: int) -> "Settings":
        return replace(self, dim=dim)

    def as_record(self) -> dict[str, Any]:
        unused = OPTION_NAMES.keys() - self.method.about.tuning.keys() | {"method", "most_whitened"}
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in unused}


def for_methods(
    methods: list[Method],
    dim: int | None,
    seed: int = 0,
    orthonormal: bool = False,
    robust: bool = False,
    false_alarms: float | None = None,
    series: bool | None = None,
    max_columns: int | None = None,
    **tuning: Any,
) -> list[Settings]:
    """Settings for each method. `tuning` holds the options of OPTION_NAMES, None if not given."""
    given = {name: value for name, value in tuning.items() if value is not None}
    for name in given:
        if name != "standardize" and not any(name in method.about.tuning for method in methods):
            users = " and ".join(method for method in Method if name in method.about.tuning)
            raise UsageError(
                f"--method {','.join(methods)} does not use {OPTION_NAMES[name]}; "
                f"it is for {users}."
            )
    if dim is None and methods != [Method.ADAPTIVE]:
        raise UsageError(
            f"--method {','.join(methods)} needs a number of components, such as --dim 2; "
            "only the adaptive method can choose it."
        )
    dim = None if dim is None else _count(dim, "--dim", 1)
    if false_alarms is not None and not (isinstance(false_alarms, Real) and 0 < false_alarms < 0.5):
        cause = f"--false-alarms takes a share above 0 and under 0.5, not {false_alarms!r}."
        raise UsageError(cause, "For a rate of 1%, give 0.01.")
    max_columns = None if max_columns is None else _count(max_columns, "--max-columns", 1)
    seed = _count(seed, "--seed", 0)
    for name, least, most in [
        ("max_dim", 1, math.inf),
        ("pca_dim", dim or 1, MAX_WHITENED),
        ("folds", 2, MAX_FOLDS),
        ("centers", 1, MAX_CENTERS),
    ]:
        if name in given:
            given[name] = _count(given[name], OPTION_NAMES[name], least, most)
    if given.get("clusters", "auto") != "auto":
        given["clusters"] = _count(given["clusters"], "--clusters, unless auto,", 1, MAX_CLUSTERS)
    if "cv_rows" in given:
        given["cv_rows"] = _count(given["cv_rows"], "--cv-rows", 2 * given.get("folds", 5))
    return [
        Settings(
            method,
            dim,
            seed,
            orthonormal,
            robust,
            false_alarms and float(false_alarms),
            series=series,
            max_columns=max_columns,
            **{
                name: given.get(name, default)
                for name, default in {**method.about.tuning, **FOLLOWS_UNITS}.items()
            },
        )
        for method in methods
    ]


def series_for(series: bool | None, time: str | None) -> bool | None:
    """A column of times implies a series."""
    if time is not None and series is False:
        raise UsageError(
            "--time says that the rows are a series, and --no-series that they are not."
        )
    return True if time is not None else series


def _count(value: object, option: str, least: int, most: float = math.inf) -> int:
    """The value as a checked Python int. NumPy's integers can overflow."""
    if isinstance(value, Integral) and least <= int(value) <= most:
        return int(value)
    limit = "up" if most == math.inf else f"to the limit of {most:,}"
    raise UsageError(f"{option} takes a whole number from {least} {limit}, not {value!r}.")
