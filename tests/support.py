"""What many tests share: running the command, reading a table, fitting an array."""

import io
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.stats import ortho_group
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from typer.main import get_command

from ngca_cli.base.choices import Mixing, Signal
from ngca_cli.base.methods import Method
from ngca_cli.base.settings import for_methods
from ngca_cli.cli import app
from ngca_cli.core.subspace import compare
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import NgcaError
from ngca_cli.experiments.signals import Simulation
from ngca_cli.formats.readers.inputs import open_table
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.pipeline.fitting import fit_prepared
from ngca_cli.preparation import learn

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
NGCA = [sys.executable, "-m", "ngca_cli"]
PAPER_SIGNALS = ["mixture", "super", "sub", "super-sub"]


@dataclass
class Result:
    raw: bytes
    err: str

    @property
    def out(self):
        return self.raw.decode()

    @property
    def json(self):
        return json.loads(self.raw)


def ngca(line, *more, stdin=b"", status=0):
    """Run the command in this process. `line` is split at spaces, and `more` is not."""
    arguments = [*line.split(), *map(str, more)]
    given, out, err = (io.TextIOWrapper(io.BytesIO(data), "utf-8") for data in (stdin, b"", b""))
    streams = {"stdin": given, "stdout": out, "stderr": err, "argv": ["ngca", *arguments]}
    with mock.patch.multiple(sys, **streams), pytest.raises(SystemExit) as ending:
        app(arguments, prog_name="ngca")
    out.flush(), err.flush()
    result = Result(out.buffer.getvalue(), err.buffer.getvalue().decode())
    assert (ending.value.code or 0) == status, result.err
    assert "This is a bug" not in result.err, result.err
    return result


@contextmanager
def failing_with(code):
    with pytest.raises(NgcaError) as caught:
        yield
    assert caught.value.code == code


def shell(script, **options):
    """Run bash, in which `ngca` is the command in a process of its own."""
    prelude = (
        f"set -o pipefail; python() {{ '{sys.executable}' \"$@\"; }}; "
        'ngca() { python -m ngca_cli "$@"; }; '
    )
    return subprocess.run(
        ["bash", "-c", prelude + script], capture_output=True, text=True, timeout=200, **options
    )


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def save(content, name="data.csv", encoding="utf-8"):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return name


def summary(folder="diag"):
    return json.loads(Path(folder, "summary.json").read_text())


@dataclass
class Read:
    values: np.ndarray
    names: list
    carried: dict
    notes: list


def read(*paths, **options):
    """The complete rows of a table, and the columns that `project` would carry."""
    table = open_table([str(path) for path in paths], ReadOptions(**options), Runtime())
    carried_columns = table.selection.carried_columns(table.first)
    carried = {table.first.columns[j].name: [] for j in carried_columns}
    blocks = [np.empty((0, len(table.names)))]
    for values, others in table.complete_rows(carried_columns, Runtime()):
        blocks.append(values)
        for cells, column in zip(carried.values(), others, strict=True):
            cells += column.to_pylist()
    return Read(np.vstack(blocks), table.names, carried, list(table.first.notes))


def refusal(*paths, **options):
    with pytest.raises(NgcaError) as caught:
        read(*paths, **options)
    return str(caught.value)


def simulated(signal="mixture", mixing="rotate", **options):
    simulation = Simulation(Signal(signal), mixing=Mixing(mixing), **options)
    return simulation.rows(), simulation.truth()


def hidden(signal, features, seed=0):
    """The signal among Gaussian columns, rotated."""
    n, dim = signal.shape
    noise = np.random.default_rng(seed + 100).normal(size=(n, features - dim))
    rotation = ortho_group.rvs(features, random_state=seed)
    return np.c_[signal / signal.std(axis=0), noise] @ rotation, rotation[:dim].T


def codes(messages):
    return [message.code for message in messages]


def write(x, name, **columns):
    """A table in the format that its name says, with columns v1, v2, … where that has names."""
    frame = pd.DataFrame(x, columns=[f"v{j + 1}" for j in range(x.shape[1])]).assign(**columns)
    match Path(name).suffix:
        case ".csv":
            frame.to_csv(name, index=False)
        case ".parquet":
            frame.to_parquet(name)
        case ".npy":
            np.save(name, frame.to_numpy())
        case ".h5":
            with h5py.File(name, "w") as file:
                file["x"] = frame.to_numpy()
    return name


def problem_of(x, method="adaptive", dim=2, **options):
    return learn.problem_of(x, for_methods([Method(method)], dim, **options)[0], Runtime())


def outcome_of(x, method="adaptive", dim=2, refits=True, **options):
    (settings,) = for_methods([Method(method)], dim, **options)
    learnt = learn.of_matrix(x, settings, Runtime())
    names = [f"x{j + 1}" for j in range(x.shape[1])]
    problem = replace(learnt.problem(x.shape[1], settings), wants_errors=refits)
    return fit_prepared(problem, learnt, names)


def fit(*arguments, **options):
    return outcome_of(*arguments, **options).fit


def basis_of(*arguments, **options):
    """Without the refits, which only add the errors and take most of the time."""
    return fit(*arguments, refits=False, **options).basis


def error(basis, truth):
    return compare(basis, truth).error


def separation(z, labels):
    """How often its five neighbours in the picture tell a row's class."""
    return cross_val_score(KNeighborsClassifier(), z, labels).mean()


def errors(signal, seeds, method="adaptive", **options):
    data = (simulated(signal, seed=seed, **options) for seed in range(seeds))
    return np.array([error(basis_of(x, method), truth) for x, truth in data])


def slope(function, x, step=1e-6):
    """Central differences along each column of x, stacked on a last axis."""
    shifts = step * np.eye(x.shape[1])
    return np.stack([(function(x + e) - function(x - e)) / (2 * step) for e in shifts], axis=-1)


def _commands(group, name="ngca"):
    yield name, group
    for word, command in getattr(group, "commands", {}).items():
        yield from _commands(command, f"{name} {word}")


COMMANDS = dict(_commands(get_command(app)))
