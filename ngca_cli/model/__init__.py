"""A fitted model, and the JSON that stores it."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ngca_cli import __version__
from ngca_cli.base.limits import MAX_COLUMNS
from ngca_cli.core.arrays import Array
from ngca_cli.errors import Code, NgcaError
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit

FORMAT = "ngca-model"
FORMAT_VERSION = 1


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

    @classmethod
    def of(cls, problem: Problem, fit: Fit, columns: list[str], source: Provenance) -> "Model":
        settings = problem.settings
        return cls(
            str(settings.method),
            columns,
            problem.moments.mean,
            fit.basis,
            fit.eigenvalues,
            source,
            problem.rows.n_samples,
            json.loads(json.dumps(settings.as_record(), default=int)),
            [*map(str, fit.warnings)],
        )

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])

    def project(self, x: Array) -> Array:
        return (x - self.mean) @ self.basis

    def to_json(self) -> str:
        """One field to a line. Python prints floats so that they read back exactly."""
        fields = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "ngca_version": __version__,
            "method": self.method,
            "n_samples": self.n_samples,
            "settings": self.settings,
            "warnings": self.warnings,
            "columns": self.columns,
            "source": asdict(self.source),
            "mean": self.mean.tolist(),
            "eigenvalues": self.eigenvalues.tolist(),
            "basis": self.basis.tolist(),
        }
        lines = (
            f'  "{key}": {json.dumps(value, allow_nan=False)}' for key, value in fields.items()
        )
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_json(cls, data: bytes, name: str) -> "Model":
        try:
            fields = json.loads(data)
        except (ValueError, RecursionError):
            raise NgcaError(
                Code.BAD_MODEL, f"{name} is damaged or no model file: it is not valid JSON."
            ) from None
        if not isinstance(fields, dict) or fields.get("format") != FORMAT:
            raise NgcaError(Code.BAD_MODEL, f"{name} is not an ngca model file.")
        try:
            if (version := _field(fields, "format_version", int)) > FORMAT_VERSION:
                raise NgcaError(
                    Code.NEWER_MODEL,
                    f"{name} has format version {version}, and this ngca reads up to version "
                    f"{FORMAT_VERSION}.",
                    "Upgrade ngca.",
                )
            _require(version >= 1, "format_version")
            return _from_version_1(fields)
        except KeyError as error:
            raise NgcaError(
                Code.BAD_MODEL, f"{name} is damaged: its field {error} is missing or wrong."
            ) from None


def _from_version_1(fields: dict[str, Any]) -> Model:
    columns, stored = _items(fields, "columns", str), _field(fields, "source", dict)
    mean, basis = _numbers(fields, "mean", 1), _numbers(fields, "basis", 2)
    source = Provenance(
        _field(stored, "named", bool),
        _field(stored, "width", int),
        _items(stored, "positions", int),
        _field(stored, "label", str, type(None)),
        _field(stored, "label_position", int, type(None)),
        _field(stored, "index_base", int, type(None)),
    )
    _require(0 < len(columns) == len(set(columns)), "columns")
    _require(len(mean) == len(columns), "mean")
    _require(len(basis) == len(columns) and basis.size > 0, "basis")
    _require(len(source.positions) == len(set(source.positions)) == len(columns), "positions")
    _require(all(0 <= j < source.width for j in source.positions), "positions")
    _require(0 <= (source.label_position or 0) < source.width <= MAX_COLUMNS + 2, "source")
    _require(source.index_base in (None, 0, 1), "index_base")
    return Model(
        _field(fields, "method", str),
        columns,
        mean,
        basis,
        _numbers(fields, "eigenvalues", 1),
        source,
        _field(fields, "n_samples", int),
        _field(fields, "settings", dict),
        _items(fields, "warnings", str),
    )


def _require(condition: bool, key: str) -> None:
    if not condition:
        raise KeyError(key)


def _field(fields: dict[str, Any], key: str, *kinds: type) -> Any:
    _require(type(fields[key]) in kinds, key)
    return fields[key]


def _items(fields: dict[str, Any], key: str, kind: type) -> list[Any]:
    _require(all(type(item) is kind for item in _field(fields, key, list)), key)
    return fields[key]


def _numbers(fields: dict[str, Any], key: str, ndim: int) -> Array:
    rows = _items(fields, key, list) if ndim == 2 else [_field(fields, key, list)]
    _require(len(set(map(len, rows))) == 1, key)
    _require(all(type(v) in (int, float) and abs(v) < 1e308 for row in rows for v in row), key)
    return np.array(fields[key], float)
