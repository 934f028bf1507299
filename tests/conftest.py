import gc
import os

import hdf5plugin  # noqa: F401  (before netCDF4, whose own Blosc filter cannot write for h5py)
import pytest
from hypothesis import HealthCheck, settings

from ngca_cli.errors import Message, NgcaError, NgcaWarning

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command sets it
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process would compile the package afresh

COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=60, derandomize=True, **COMMON)
settings.register_profile("fuzz", max_examples=int(os.environ.get("EXAMPLES", 20_000)), **COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    """As the command does, and for the same gain in speed."""
    gc.freeze()
    gc.set_threshold(100_000)
    bytes(16 << 20)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def told(monkeypatch):
    """The codes of all the messages that have been made."""
    made, make = [], Message.__init__

    def spy(self, code, *words):
        made.append(code)
        make(self, code, *words)

    monkeypatch.setattr(Message, "__init__", spy)
    return made


@pytest.fixture(autouse=True)
def gives(request, monkeypatch):
    """A test that is marked `gives(code)` fails unless the product raises or shows that code."""
    expected = {code for mark in request.node.iter_markers("gives") for code in mark.args}
    shown = set()

    def spy_on(kind, name, message_in):
        original = getattr(kind, name)

        def spy(*arguments):
            shown.add(message_in(arguments).code)
            return original(*arguments)

        monkeypatch.setattr(kind, name, spy)

    if expected:
        spy_on(Message, "__str__", lambda arguments: arguments[0])
        for kind in (NgcaError, NgcaWarning):
            spy_on(kind, "tell", lambda arguments: arguments[1])
    yield
    assert expected <= shown


@pytest.fixture(autouse=True)
def fewest_refits(request, monkeypatch):
    """More halves only sharpen `stability`, which these folders' tests do not look at."""
    if {"formats", "preparation", "report", "alarms", "cautions"} & set(request.path.parts[-4:]):
        monkeypatch.setattr("ngca_cli.methods.adaptive.resample.PRECISION", float("inf"))
        monkeypatch.setattr("ngca_cli.clusters.stability.PRECISION", float("inf"))
