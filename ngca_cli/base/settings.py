"""The choices that define a fit, checked once for the command and the estimator alike."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Integral
from typing import Any

from ngca_cli.base.choices import Method
from ngca_cli.base.limits import MAX_CENTERS, MAX_FOLDS, MAX_GRID_POINTS
from ngca_cli.errors import UsageError

Grid = tuple[float, ...]

GRID_RANGE = (1e-12, 1e12)


def parse_grid(text: str, option: str) -> Grid:
    """One value, a list `0.5,1,2`, or log-spaced `LOW:HIGH:COUNT`."""
    spaced = ":" in text
    try:
        if spaced:
            low, high, points = text.split(":")
            values, count = [float(low), float(high)], int(points)
        else:
            values = [float(value) for value in text.split(",")]
            count = len(values)
    except ValueError:
        raise UsageError(
            f"{option} takes a number, a list such as 0.5,1,2, or LOW:HIGH:COUNT, not {text!r}."
        ) from None
    if not 1 <= count <= MAX_GRID_POINTS:
        raise UsageError(f"{option} has {count:,} points; it takes 1 to {MAX_GRID_POINTS}.")
    if not all(GRID_RANGE[0] <= value <= GRID_RANGE[1] for value in values):
        raise UsageError(f"{option} takes positive values from 1e-12 to 1e12, not {text!r}.")
    if spaced:
        first, last = values
        if first > last or (count == 1 and first != last):
            raise UsageError(f"{option} {text} needs LOW below HIGH and a COUNT of 2 or more.")
        step = math.log10(last / first) / max(count - 1, 1)
        values += [10 ** (math.log10(first) + step * i) for i in range(1, count - 1)]
    return tuple(sorted({float(f"{value:.15g}") for value in values}))


# For each method, the tuning options that it uses and their defaults.
DEFAULTS: dict[Method, dict[str, Any]] = {
    Method.ADAPTIVE: {
        "sigmas": parse_grid("0.1:5:8", "--sigma"),
        "lambdas": parse_grid("1e-6:1:7", "--lambda"),
        "folds": 5,
        "centers": 100,
        "cv_rows": 5_000,
        "dense": False,
    },
    Method.LSNGCA: {
        "sigmas": parse_grid("0.1:10:10", "--sigma"),
        "lambdas": parse_grid("1e-5:10:10", "--lambda"),
        "folds": 5,
        "centers": 100,
        "cv_rows": 20_000,
    },
    Method.MIPP: {},
    Method.IMAK: {"centers": 300},
    Method.PCA: {},
    Method.LPP: {},
}

OPTION_NAMES = {
    "sigmas": "--sigma",
    "lambdas": "--lambda",
    "folds": "--folds",
    "centers": "--centers",
    "cv_rows": "--cv-rows",
    "dense": "--dense",
}


@dataclass(frozen=True)
class Settings:
    """Build these with `for_methods`. Fields that the method does not use keep their zeros."""

    method: Method
    dim: int | None  # None lets the adaptive method choose
    seed: int = 0
    orthonormal: bool = False
    sigmas: Grid = ()
    lambdas: Grid = ()
    folds: int = 0
    centers: int = 0
    cv_rows: int = 0
    dense: bool = False

    def with_dim(self, dim: int) -> "Settings":
        return replace(self, dim=dim)

    def as_record(self) -> dict[str, Any]:
        unused = OPTION_NAMES.keys() - DEFAULTS[self.method].keys() | {"method"}
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in unused}


def for_methods(
    methods: list[Method], dim: int | None, seed: int = 0, orthonormal: bool = False, **tuning: Any
) -> list[Settings]:
    """Settings for each method. `tuning` holds the options of OPTION_NAMES, None if not given."""
    given = {name: value for name, value in tuning.items() if value is not None}
    for name in given:
        if not any(name in DEFAULTS[method] for method in methods):
            users = " and ".join(method for method in Method if name in DEFAULTS[method])
            raise UsageError(
                f"--method {','.join(methods)} does not use {OPTION_NAMES[name]}; "
                f"it is for {users}."
            )
    if dim is None and methods != [Method.ADAPTIVE]:
        raise UsageError(
            f"--method {','.join(methods)} needs a number of components, such as --dim 2; "
            "only the adaptive method can choose it."
        )
    _check_count(dim, "--dim", 1)
    _check_count(seed, "--seed", 0)
    _check_count(given.get("folds"), "--folds", 2, MAX_FOLDS)
    _check_count(given.get("centers"), "--centers", 1, MAX_CENTERS)
    _check_count(given.get("cv_rows"), "--cv-rows", 2 * given.get("folds", 5))
    return [
        Settings(
            method,
            dim,
            seed,
            orthonormal,
            **{name: given.get(name, default) for name, default in DEFAULTS[method].items()},
        )
        for method in methods
    ]


def _check_count(value: object, option: str, least: int, most: float = math.inf) -> None:
    if value is None or (isinstance(value, Integral) and least <= int(value) <= most):
        return
    limit = "up" if most == math.inf else f"to the limit of {most:,}"
    raise UsageError(f"{option} takes a whole number from {least} {limit}, not {value!r}.")
