"""What users wrote against the first release, and what they stored with it, goes on working."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from ngca_cli import NGCA
from ngca_cli.base import choices, methods
from tests.support import COMMANDS, DATA, ngca

RELEASE = DATA / "release1"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
FRAME = pd.read_csv(RELEASE / "labelled.csv").drop(columns="kind")


def field_paths(value, prefix=""):
    if isinstance(value, dict):
        inner = (field_paths(item, f"{prefix}{key}.") for key, item in value.items())
        return {prefix + key for key in value}.union(*inner)
    return set().union(*(field_paths(v, prefix) for v in value)) if type(value) is list else set()


@pytest.mark.parametrize("command", INTERFACE["options"])
def test_every_option_is_still_there(command):
    today = {flag for parameter in COMMANDS[command].params for flag in parameter.opts}
    assert set(INTERFACE["options"][command]) <= today


@pytest.mark.parametrize("kind", INTERFACE["choices"])
def test_every_choice_is_still_there(kind):
    assert set(INTERFACE["choices"][kind]) <= set(
        getattr(methods if kind == "Method" else choices, kind)
    )


@pytest.mark.parametrize("line", INTERFACE["fields"])
def test_every_output_field_is_still_there(line):
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)
    out = ngca(line).out
    for name, fields in INTERFACE["fields"][line].items():
        text = out if name == "-" else Path(name).read_text()
        if name.endswith(".csv"):
            assert text.splitlines()[0].split(",")[: len(fields)] == fields
        else:
            assert set(fields) <= field_paths(json.loads(text))


def test_the_estimator_keeps_its_parameters_and_attributes():
    estimator = NGCA(1).fit(FRAME)
    assert set(INTERFACE["parameters"]) <= estimator.get_params().keys()
    assert [name for name in INTERFACE["attributes"] if not hasattr(estimator, name)] == []


@pytest.mark.parametrize("suffix", [".npy", ".ngca.json"])
@pytest.mark.parametrize("data", ["labelled.csv", "sparse.libsvm"])
def test_models_project_as_they_did(data, suffix):
    path = RELEASE / data
    ngca("project -o z.csv", path, "-m", path.with_suffix(suffix))
    then = pd.read_csv(path.with_suffix(".projected.csv"))
    pd.testing.assert_frame_equal(pd.read_csv("z.csv"), then, rtol=0, atol=1e-13)


@pytest.mark.parametrize("name", ["version1", "release1/labelled", "release1/sparse"])
def test_format_version_1_loads_whole(name):
    path = DATA / f"{name}.ngca.json"
    NGCA.load(path).save("again.ngca.json")
    stored, again = (json.loads(Path(p).read_text()) for p in (path, "again.ngca.json"))
    del stored["ngca_version"], stored["format_version"]
    assert {field: again.get(field) for field in stored} == stored


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_pickled_estimator_projects_and_can_be_printed_saved_and_refitted():
    estimator = pickle.loads((RELEASE / "estimator.pickle").read_bytes())
    then = np.load(RELEASE / "estimator.projected.npy")
    assert_allclose(estimator.transform(FRAME), then, rtol=0, atol=1e-13)
    assert repr(estimator) == "NGCA(random_state=4, sigmas=[0.3, 1, 3])"
    estimator.save("b.npy")
    assert_array_equal(NGCA.load("b.npy").components_, estimator.components_)
    fresh = NGCA(2, sigmas=[0.3, 1, 3], random_state=4).fit(FRAME).components_
    assert_array_equal(clone(estimator).fit(FRAME).components_, fresh)
    assert_array_equal(estimator.fit(FRAME).components_, fresh)
