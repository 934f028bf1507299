"""A basis and the model file beside it: writing both, and finding one from the other."""

import json
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ngca_cli.base.choices import Missing, OutputFormat
from ngca_cli.base.limits import MAX_FEATURES, MAX_MODEL_BYTES
from ngca_cli.base.wording import component_name
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError, UsageError
from ngca_cli.formats.readers.inputs import open_sources
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import default_name
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.readers.table.selection import select
from ngca_cli.formats.streams import Origin
from ngca_cli.formats.writers import Target, write_table
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.outputs import Outputs, is_stream
from ngca_cli.model import Model, Part
from ngca_cli.model.descriptions import Provenance
from ngca_cli.model.json_format import from_json, to_json
from ngca_cli.preparation import Preparation

MODEL_SUFFIX = ".ngca.json"
MEASURED_NUMBERS = 10_000  # their mean length as text is then known to a part in a thousand


def model_path(basis_path: str) -> str:
    """basis.npy and basis.csv.gz both have basis.ngca.json."""
    return re.sub(r"(?i)(\.[^./]*)?(\.(gz|bz2|xz|zst))?$", "", basis_path, count=1) + MODEL_SUFFIX


def matrix_target(path: str, option: str) -> Target:
    target = Target.of(path, option)
    if target.format == OutputFormat.LIBSVM:
        raise UsageError(f"{option} {path}: a basis is written as .npy, .csv, .parquet or .h5.")
    return target


def write_matrix(outputs: Outputs, target: Target, basis: Array) -> None:
    heading = Heading([component_name(j) for j in range(basis.shape[1])])
    write_table(outputs, target, heading, [Block(basis)], Runtime())


@dataclass(frozen=True)
class ModelTarget:
    model: str | None
    basis: Target | None

    @classmethod
    def claim(cls, outputs: Outputs, path: str, option: str) -> "ModelTarget":
        if path.lower().endswith(".json"):
            outputs.claim(path, option)
            return cls(path, None)
        basis = matrix_target(path, option)
        outputs.claim(path, option)
        if is_stream(path):
            return cls(None, basis)
        outputs.claim(model_path(path), f"the model file of {option}")
        return cls(model_path(path), basis)

    def check_room(self, preparation: Preparation) -> None:
        """Raises before the fit if the means of many groups would fill the model file by
        themselves.
        """
        if not (self.model and (centring := preparation.centring)):
            return
        sample = centring.means.ravel()[:: 1 + centring.means.size // MEASURED_NUMBERS]
        size = len(json.dumps(sample.tolist())) * centring.means.size // len(sample)
        if size > MAX_MODEL_BYTES:
            groups, width = centring.means.shape
            raise _past_limit(
                f"The means of {groups:,} groups × {width:,} features would take {size >> 20:,} "
                "MiB, which",
                "Use fewer groups for --center-by, or fewer --columns.",
            )

    def write(self, outputs: Outputs, model: Model) -> None:
        # The model goes first: a new basis must never pass for a bare matrix.
        if self.model:
            outputs.write(self.model, _readable_json(model, self.model))
        if self.basis:
            write_matrix(outputs, self.basis, model.basis)


def _readable_json(model: Model, path: str) -> str:
    if len(text := to_json(model)) > MAX_MODEL_BYTES:
        remedy = "Use fewer components, features or groups."
        raise _past_limit(f"{path} would take {len(text) >> 20:,} MiB, which", remedy)
    from_json(text.encode(), path, list(model.parts))
    return text


def _past_limit(subject: str, remedy: str = "") -> NgcaError:
    cause = f"{subject} is past a model file's limit of {MAX_MODEL_BYTES >> 20} MiB."
    return NgcaError(Code.PAST_LIMIT, cause, remedy)


def files_behind(path: str) -> list[str]:
    """What `load_model` may read."""
    return [path] if path.lower().endswith(".json") else [path, model_path(path)]


def load_model(path: str, warn: Callable[[Message], None], kinds: Sequence[type[Part]]) -> Model:
    """Reads a model file or a basis. A bare matrix gives a model with no method and a zero mean.

    `kinds` are the parts that a model can have.
    """
    if _is_json(path):
        return _read_model(path, kinds)
    basis, beside = read_matrix(path), model_path(path)
    if not os.path.lexists(beside):
        warn(
            Message(
                Code.BARE_BASIS, f"There is no {beside}, so {path} is applied without centring."
            )
        )
        width = len(basis)
        names, source = [*map(default_name, range(width))], Provenance.of_matrix(width)
        return Model("", names, np.zeros(width), basis, np.empty(0), source, dict.fromkeys(kinds))
    model = _read_model(beside, kinds)
    if not np.array_equal(basis, model.basis):
        raise NgcaError(
            Code.BAD_MODEL,
            f"{path} disagrees with its model file {beside}: they are from different runs, or one "
            "was changed.",
            "Fit again, give the model file, or rename the basis to use it without its model file.",
        )
    return model


def read_basis(path: str) -> tuple[Array, list[str]]:
    """The basis in a model file or a matrix, and its rows' names if a model of it gives them."""
    if _is_json(path):
        model = _read_model(path, ())
        return model.basis, model.columns if model.source.named else []
    basis = read_matrix(path)
    with suppress(NgcaError):
        model = _read_model(model_path(path), ())
        if model.source.named and np.array_equal(basis, model.basis):
            return basis, model.columns
    return basis, []


def read_matrix(path: str) -> Array:
    options = ReadOptions(missing=Missing.DROP)
    sources = open_sources([path], options, Runtime())
    table = Table(sources, select(sources[0], options), options)
    blocks = []
    for values, _ in table.complete_rows([], Runtime()):
        blocks.append(values)
        if table.n_read > MAX_FEATURES:
            raise NgcaError(
                Code.BAD_BASIS,
                f"{path} is not a basis: it has over {MAX_FEATURES:,} rows, the limit.",
            )
    if table.n_incomplete or not table.n_read:
        raise NgcaError(
            Code.BAD_BASIS, f"{path} is not a basis: it is empty, or has missing values."
        )
    return np.vstack(blocks)


def _is_json(path: str) -> bool:
    peekable = path != "-" and os.path.isfile(path)
    return path.lower().endswith(".json") or (peekable and Origin(path).head(1) == b"{")


def _read_model(path: str, kinds: Sequence[type[Part]]) -> Model:
    data = bytearray()
    with Origin(path).open() as stream:
        while piece := stream.read(1 << 20):
            data += piece
            if len(data) > MAX_MODEL_BYTES:
                raise _past_limit(path)
    return from_json(bytes(data), path, kinds)


def holds_basis_of(path: str, model: Model, model_file: str) -> bool:
    """Whether `path` is the basis that was written beside this model's file."""
    beside = files_behind(model_file)[-1]
    with suppress(NgcaError, OSError):
        if os.path.isfile(path) and os.path.samefile(model_path(os.path.realpath(path)), beside):
            return np.array_equal(read_matrix(path), model.basis)
    return False
