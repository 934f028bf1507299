"""The table of methods. It names each one's module, so that reading it loads no NumPy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from importlib import import_module
from typing import Any, Self

from ngca_cli.base.choices import Seek
from ngca_cli.base.grids import parse_grid


@dataclass(frozen=True)
class About:
    module: str  # in `ngca_cli.methods`; it holds `fit(Problem) -> Fit`
    title: str
    marker: str  # in plots
    tuning: Mapping[str, Any] = field(default_factory=dict)  # the options it uses, with defaults
    nested: bool = True  # its first k directions are the same whatever the number asked for
    distributed: bool = False  # it needs only a small sample and sums, so a cluster can help
    eigenvalue: str = "A large eigenvalue marks a non-Gaussian direction."


NO_METHOD = "none"  # in a study: all the columns are kept
WHITENS = {"pca_dim": None}
FOLLOWS_UNITS = {"standardize": False}


def _cross_validation(sigmas: str, lambdas: str, rows: int) -> dict[str, Any]:
    grids = {"sigmas": parse_grid(sigmas, "--sigma"), "lambdas": parse_grid(lambdas, "--lambda")}
    return grids | {"folds": 5, "centers": 100, "cv_rows": rows} | WHITENS


class Method(StrEnum):
    about: About

    def __new__(cls, name: str, *about: About) -> Self:
        member = str.__new__(cls, name)
        member._value_, (member.about,) = name, about
        return member

    ADAPTIVE = (
        "adaptive",
        About(
            "adaptive",
            "adaptive LSNGCA",
            "o",
            _cross_validation("0.1:5:8", "1e-6:1:7", 5_000)
            | {"dense": False, "seek": Seek.ANY, "max_dim": 10, "clusters": None},
            nested=False,
            distributed=True,
            eigenvalue=(
                "Each eigenvalue measures how far a direction is from Gaussian. A Gaussian "
                "direction has 0."
            ),
        ),
    )
    LSNGCA = (
        "lsngca",
        About(
            "lsngca",
            "LSNGCA",
            "s",
            _cross_validation("0.1:10:10", "1e-5:10:10", 20_000),
            distributed=True,
        ),
    )
    MIPP = "mipp", About("baselines.mipp", "MIPP", "D", WHITENS)
    IMAK = "imak", About("baselines.imak", "IMAK", "^", {"centers": 300} | WHITENS)
    PCA = (
        "pca",
        About(
            "baselines.pca",
            "PCA",
            "v",
            FOLLOWS_UNITS,
            distributed=True,
            eigenvalue="Each eigenvalue is the variance along its direction.",
        ),
    )
    LPP = (
        "lpp",
        About(
            "baselines.lpp",
            "LPP",
            "P",
            WHITENS | FOLLOWS_UNITS,
            eigenvalue=(
                "A small eigenvalue means that neighbouring rows stay close along its direction."
            ),
        ),
    )

    @property
    def function(self) -> Callable[[Any], Any]:
        return import_module(f"ngca_cli.methods.{self.about.module}").fit
