"""The model file: JSON that is written in the latest version, and read in every one."""

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ngca_cli import __version__
from ngca_cli.base.category import Category
from ngca_cli.base.choices import Transform
from ngca_cli.base.limits import MAX_COLUMNS
from ngca_cli.core.arrays import Array
from ngca_cli.core.gaussian import Gaussian
from ngca_cli.core.mixture import Mixture
from ngca_cli.core.outlier_score import Distance
from ngca_cli.core.peaks import Partition
from ngca_cli.core.watch import Reference, Watch
from ngca_cli.errors import Code, NgcaError
from ngca_cli.model import Model, Provenance
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.censoring import Censoring
from ngca_cli.preparation.centring import Centring
from ngca_cli.preparation.coded import Coded
from ngca_cli.preparation.transforms import Transformation

FORMAT = "ngca-model"
FORMAT_VERSION = 4
STEPS = ("transformation", "centring", "filling", "censoring")
# A preparation's fields since version 4, which are written only where they are used.
OPTIONAL = {"categories", "censoring", "shares", "was_whole", "lone"}


def to_json(model: Model) -> str:
    """One field to a line. Python prints floats so that they read back exactly."""
    fields = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "ngca_version": __version__,
        "method": model.method,
        "n_samples": model.n_samples,
        "settings": model.settings,
        "warnings": model.warnings,
        "columns": model.columns,
        "source": asdict(model.source),
        "mean": model.mean.tolist(),
        "eigenvalues": model.eigenvalues.tolist(),
        "basis": model.basis.tolist(),
        "warning_codes": model.warning_codes,
        "na_values": model.na_values,
        "mixing": model.mixing,
        "explained_variance_ratio": model.variance_shares,
        "outlier_distances": [*map(vars, model.outlier_distances or [])] or None,
        "shrinkage": model.shrinkage,
        "file_column": model.file_column,
        "preparation": _preparation_fields(model.preparation),
        "uncarried": model.uncarried,
        "deviations": model.deviations,
        "component_deviations": model.component_deviations,
        "correlations": model.correlations,
        "standardised_variance_ratio": model.standardised_shares,
        "stability": model.stability,
        "estimator": model.estimator,
        "kept": model.kept,
        "watch": model.watch and vars(model.watch) | {"reference": vars(model.watch.reference)},
        "clusters": model.partition and _partition_fields(model.partition),
    }
    lines = (
        f'  "{key}": {json.dumps(value, allow_nan=False, default=np.ndarray.tolist)}'
        for key, value in fields.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _preparation_fields(preparation: Preparation) -> dict[str, Any]:
    stored: dict[str, Any] = {
        "idle": {"columns": [*preparation.idle], "levels": [*preparation.idle.values()]}
    }
    for name in STEPS:
        stored[name] = (step := getattr(preparation, name)) and _without_unused(vars(step))
    stored["categories"] = [vars(own.category) for own in preparation.coded]
    return _without_unused(stored)


def _partition_fields(partition: Partition) -> dict[str, Any]:
    mixture = partition.mixture
    flat = mixture.covariances.reshape(len(mixture.weights), -1)
    own = {"frame": partition.frame, "cluster": partition.owners + 1}
    return own | vars(mixture) | {"covariances": flat}


def _without_unused(fields: dict[str, Any]) -> dict[str, Any]:
    def is_unused(value: Any) -> bool:
        return not (value.size if isinstance(value, np.ndarray) else value)

    return {key: own for key, own in fields.items() if not (key in OPTIONAL and is_unused(own))}


def from_json(data: bytes, name: str) -> Model:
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
        model = _from_version_1(fields)
        for later in (_with_version_2, _with_version_3, _with_version_4)[: version - 1]:
            model = later(model, fields)
        return model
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


def _with_version_2(model: Model, fields: dict[str, Any]) -> Model:
    """The last three are null where an older model has been saved again."""
    codes, na_values = (_items(fields, key, str) for key in ("warning_codes", "na_values"))
    model = replace(model, warning_codes=codes, na_values=na_values)
    if fields["mixing"] is not None:
        mixing = _numbers(fields, "mixing", 2)
        shares = _numbers(fields, "explained_variance_ratio", 1)
        _require(mixing.shape == model.basis.shape, "mixing")
        _require(len(shares) == model.dim, "explained_variance_ratio")
        model = replace(model, mixing=mixing, variance_shares=shares)
    if fields["outlier_distances"] is not None:
        stored = _items(fields, "outlier_distances", dict)
        _require(len(stored) > 0, "outlier_distances")
        model = replace(model, outlier_distances=[_distance(own, model) for own in stored])
    return model


def _with_version_3(model: Model, fields: dict[str, Any]) -> Model:
    if "preparation" in fields:
        file_column = _field(fields, "file_column", str, type(None))
        preparation = _preparation(_field(fields, "preparation", dict), len(model.columns))
        model = replace(model, preparation=preparation, file_column=file_column)
    if fields["shrinkage"] is None:
        return model
    shrinkage = _numbers(fields, "shrinkage", 1)
    _require(len(shrinkage) == model.dim, "shrinkage")
    return replace(model, shrinkage=shrinkage.tolist())


def _with_version_4(model: Model, fields: dict[str, Any]) -> Model:
    stored = _items({"categories": []} | _field(fields, "preparation", dict), "categories", dict)
    categories = [
        Category(
            _field(own, "column", str), _items(own, "levels", str), _field(own, "is_ordered", bool)
        )
        for own in stored
    ]
    _require(
        all(own.levels and {*own.features} <= {*model.columns} for own in categories), "categories"
    )
    coded = Coded.among(model.columns, categories)
    model = replace(model, preparation=replace(model.preparation, coded=coded or ()))
    if fields["clusters"] is not None:
        partition = _partition(_field(fields, "clusters", dict), len(model.columns))
        model = replace(model, partition=partition)
    if fields["correlations"] is not None:
        correlations = _numbers(fields, "correlations", 2)
        _require(correlations.shape == model.basis.shape, "correlations")
        model = replace(model, correlations=correlations)
    return replace(
        model,
        uncarried=_items(fields, "uncarried", str),
        deviations=_sizes(fields, "deviations", len(model.columns)),
        component_deviations=_sizes(fields, "component_deviations", model.dim),
        standardised_shares=_sizes(fields, "standardised_variance_ratio", model.dim),
        stability=_sizes(fields, "stability", model.dim),
        estimator=_field(fields, "estimator", str, type(None)),
        kept=_items(fields, "kept", str),
        watch=None if fields["watch"] is None else _watch(_field(fields, "watch", dict), model),
    )


def _partition(fields: dict[str, Any], width: int) -> Partition:
    frame, means, flat = (_numbers(fields, key, 2) for key in ("frame", "means", "covariances"))
    weights, owners = _numbers(fields, "weights", 1), _items(fields, "cluster", int)
    count, size = means.shape
    _require(frame.shape == (width, size) and flat.shape == (count, size**2), "clusters")
    _require(size > 0 and len(weights) == len(owners) == count and weights.min() > 0, "clusters")
    _require(all(1 <= own <= count for own in owners), "cluster")
    covariances = flat.reshape(count, size, size)
    _require(np.allclose(covariances, covariances.mT), "covariances")
    _require(np.linalg.eigvalsh(covariances).min() > 0, "covariances")
    return Partition(frame, Mixture(weights, means, covariances), np.array(owners) - 1)


def _watch(fields: dict[str, Any], model: Model) -> Watch:
    stored = _field(fields, "reference", dict)
    offset, scale, variances, freedoms = (
        _numbers(stored, key, 1) for key in ("offset", "scale", "variances", "freedoms")
    )
    axes, landmarks = _numbers(stored, "axes", 2), _numbers(stored, "landmarks", 2)
    _require(len(offset) == len(scale) == len(freedoms) == len(axes) == len(model.columns), "watch")
    _require(len(variances) - 1 == axes.shape[1] == landmarks.shape[1] > 0, "watch")
    _require(variances.min() >= 0 and freedoms.min() > 0 and len(landmarks) > 1, "watch")
    usual, spreads = _numbers(fields, "usual", 1), _numbers(fields, "spreads", 1)
    n_held_out = _field(fields, "n_held_out", int)
    rate, threshold = (_field(fields, key, float, type(None)) for key in ("rate", "threshold"))
    _require(len(usual) == len(spreads) == 4 and spreads.min() > 0 < n_held_out, "watch")
    _require(
        rate is threshold is None or (0 < (rate or 0) < 1 and abs(threshold or 0) < 1e308), "rate"
    )
    reference = Reference(offset, scale, axes, variances, landmarks, freedoms)
    return Watch(reference, usual, spreads, n_held_out, rate, threshold)


def _sizes(fields: dict[str, Any], key: str, length: int) -> Array | None:
    """A vector with nothing negative, or None where an older model has been saved again."""
    if fields.get(key) is None:
        return None
    sizes = _numbers(fields, key, 1)
    _require(len(sizes) == length and sizes.min() >= 0, key)
    return sizes


def _preparation(fields: dict[str, Any], width: int) -> Preparation:
    idle = _field(fields, "idle", dict)
    columns, levels = _items(idle, "columns", int), _numbers(idle, "levels", 1).tolist()
    _require(len(columns) == len(levels) < width and all(0 <= j < width for j in columns), "idle")
    steps = dict(zip(STEPS, [_transformation, _centring, _filling, _censoring], strict=True))
    stored = {name: _field({"censoring": None} | fields, name, dict, type(None)) for name in steps}
    read: list[Any] = [
        None if own is None else steps[name](own, width) for name, own in stored.items()
    ]
    return Preparation(dict(zip(columns, levels, strict=True)), *read)


def _transformation(fields: dict[str, Any], width: int) -> Transformation:
    kind, scale = _field(fields, "kind", str), _field(fields, "scale", float)
    _require(kind in list(Transform) and 0 < scale < 1e308, "transformation")
    was_whole = _field({"was_whole": False} | fields, "was_whole", bool)
    return Transformation(Transform(kind), scale, _sizes(fields, "shares", width), was_whole)


def _centring(fields: dict[str, Any], width: int) -> Centring:
    groups, means = _items(fields, "groups", str), _numbers(fields, "means", 2)
    overall = _numbers(fields, "overall", 1)
    _require(means.shape == (len(groups), width) == (len({*groups}), len(overall)), "centring")
    lone = _items({"lone": []} | fields, "lone", int)
    _require(all(0 <= number < len(groups) for number in lone), "lone")
    return Centring(_field(fields, "column", str), groups, means, overall, lone)


def _censoring(fields: dict[str, Any], width: int) -> Censoring:
    limits, shares, spreads = (_numbers(fields, key, 1) for key in ("limits", "shares", "spreads"))
    _require(len(limits) == len(shares) == len(spreads) == width, "censoring")
    _require(0 < shares.min() <= shares.max() < 1 and spreads.min() >= 0, "censoring")
    return Censoring(limits, shares, spreads)


def _filling(fields: dict[str, Any], width: int) -> Gaussian:
    mean, scale, variances = (_numbers(fields, key, 1) for key in ("mean", "scale", "variances"))
    axes, rest = _numbers(fields, "axes", 2), _field(fields, "rest", float)
    _require(len(mean) == len(scale) == width and axes.shape == (width, len(variances)), "filling")
    _require(0 <= rest <= variances.min(initial=1e308) and scale.min() >= 0, "filling")
    return Gaussian(mean, scale, axes, variances, rest)


def _distance(fields: dict[str, Any], model: Model) -> Distance:
    frame, landmarks = _numbers(fields, "frame", 2), _numbers(fields, "landmarks", 2)
    _require(frame.shape == (len(model.columns), landmarks.shape[1]), "frame")
    usual, spread = _field(fields, "usual", float), _field(fields, "spread", float)
    _require(abs(usual) < 1e308 and 0 < spread < 1e308, "spread")
    return Distance(frame, landmarks, usual, spread)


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
