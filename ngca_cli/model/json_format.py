"""The stored form of a model: a dictionary, which is JSON in a file and is also what is pickled.

It is written in the latest version. An earlier one is upgraded as a dictionary, and then read.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ngca_cli import __version__
from ngca_cli.core.stored import DamagedFieldError, Record, Stored, require
from ngca_cli.errors import Code, NgcaError
from ngca_cli.model import Model, Part

FORMAT = "ngca-model"
FORMAT_VERSION = 5
NO_PREPARATION: Record = {
    "idle": {"columns": [], "levels": []},
    "transformation": None,
    "centring": None,
    "filling": None,
}
# The fields that each version added, with the values that they have in a model from before it.
ADDED_FIELDS: dict[int, Record] = {
    2: {
        "warning_codes": [],
        "na_values": [],
        "mixing": None,
        "explained_variance_ratio": None,
        "outlier_distances": None,
    },
    3: {"shrinkage": None, "file_column": None, "preparation": NO_PREPARATION},
    4: {
        "uncarried": [],
        "deviations": None,
        "component_deviations": None,
        "correlations": None,
        "standardised_variance_ratio": None,
        "stability": None,
        "estimator": None,
        "kept": [],
        "watch": None,
        "clusters": None,
    },
    5: {"time": None, "time_position": None},  # and others, which are optional
}


def to_record(model: Model) -> Record:
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "ngca_version": __version__}
    return header | model.to_dict()


def from_record(fields: Any, name: str, kinds: Sequence[type[Part]]) -> Model:
    """`name` is for errors, and `kinds` are the parts that a model can have."""
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise NgcaError(Code.BAD_MODEL, f"{name} is not an ngca model file.")
    try:
        version = Stored(fields).value("format_version", int)
        if version > FORMAT_VERSION:
            raise NgcaError(
                Code.NEWER_MODEL,
                f"{name} has format version {version}, and this ngca reads up to version "
                f"{FORMAT_VERSION}.",
                "Upgrade ngca.",
            )
        require(version >= 1, "format_version")
        return Model.from_dict(Stored(_upgraded(fields, version)), kinds)
    except DamagedFieldError as error:
        cause = f"{name} is damaged: its field {error.args[0]!r} is missing or wrong."
        raise NgcaError(Code.BAD_MODEL, cause) from None


def _upgraded(fields: Record, version: int) -> Record:
    if version == 3 and "preparation" not in fields:  # the first files of version 3 had none
        fields = fields | {"file_column": None, "preparation": NO_PREPARATION}
    for later in range(version + 1, FORMAT_VERSION + 1):
        fields = fields | ADDED_FIELDS[later]
    return fields


def to_json(model: Model) -> str:
    """One field to a line. Python prints floats so that they read back exactly."""
    lines = (
        f'  "{key}": {json.dumps(value, allow_nan=False, default=np.ndarray.tolist)}'
        for key, value in to_record(model).items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def from_json(data: bytes, name: str, kinds: Sequence[type[Part]]) -> Model:
    try:
        fields = json.loads(data)
    except (ValueError, RecursionError):
        raise NgcaError(
            Code.BAD_MODEL, f"{name} is damaged, or is not a model file: it is not valid JSON."
        ) from None
    return from_record(fields, name, kinds)
