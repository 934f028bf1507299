"""What users wrote against a release, and what they stored with it, goes on working."""

import io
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
from ngca_cli.errors import Code
from tests.support import COMMANDS, DATA, ngca, shell

FIRST, SECOND, THIRD, FOURTH = RELEASES = [DATA / f"release{number}" for number in (1, 2, 3, 4)]
INTERFACES = {path: json.loads((path / "interface.json").read_text()) for path in RELEASES}
FRAME = pd.read_csv(FIRST / "labelled.csv").drop(columns="kind")


def each_released(part):
    cases = [
        pytest.param(path, name, then, id=f"{path.name}-{name}")
        for path, interface in INTERFACES.items()
        for name, then in interface.get(part, {}).items()
    ]
    return pytest.mark.parametrize(("release", "name", "then"), cases)


def field_paths(value, prefix=""):
    if isinstance(value, dict):
        inner = (field_paths(item, f"{prefix}{key}.") for key, item in value.items())
        return {prefix + key for key in value}.union(*inner)
    return set().union(*(field_paths(v, prefix) for v in value)) if type(value) is list else set()


@each_released("options")
def test_every_option_is_still_there(release, name, then):
    assert set(then) <= {flag for parameter in COMMANDS[name].params for flag in parameter.opts}


@each_released("choices")
def test_every_choice_is_still_there(release, name, then):
    assert set(then) <= set(getattr(methods if name == "Method" else choices, name))


@each_released("fields")
def test_every_output_field_is_still_there(release, name, then):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    out = ngca(name).out
    for file, fields in then.items():
        text = out if file == "-" else Path(file).read_text()
        if file.endswith(".csv"):
            assert text.splitlines()[0].split(",")[: len(fields)] == fields
        else:
            assert set(fields) <= field_paths(json.loads(text))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_estimator_keeps_its_parameters_and_attributes(release):
    estimator, then = NGCA(1).fit(FRAME), INTERFACES[release]
    assert set(then["parameters"]) <= estimator.get_params().keys()
    assert [name for name in then["attributes"] if not hasattr(estimator, name)] == []


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)
def test_every_code_is_still_there(release):
    assert set(INTERFACES[release]["codes"]) <= set(Code)


@pytest.mark.parametrize("suffix", [".npy", ".ngca.json"])
@pytest.mark.parametrize("data", ["labelled.csv", "sparse.libsvm"])
def test_models_project_as_they_did(data, suffix):
    path = FIRST / data
    ngca("project -o z.csv", path, "-m", path.with_suffix(suffix))
    then = pd.read_csv(path.with_suffix(".projected.csv"))
    pd.testing.assert_frame_equal(pd.read_csv("z.csv"), then, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "name",
    [
        "version1",
        "release1/labelled",
        "release1/sparse",
        "release2/labelled",
        "version3",
        "prepared/model",
        "version4/survey",
        "version5/log",
        *(
            f"{release.name}/{path.name.partition('.')[0]}"
            for release in (THIRD, FOURTH)
            for path in sorted(release.glob("*.ngca.json"))
        ),
    ],
)
def test_every_format_version_loads_whole(name):
    path = DATA / f"{name}.ngca.json"
    NGCA.load(path).save("again.ngca.json")
    stored, again = (json.loads(Path(p).read_text()) for p in (path, "again.ngca.json"))
    del stored["ngca_version"], stored["format_version"]
    assert {field: again.get(field) for field in stored} == stored


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_pickled_estimator_projects_and_can_be_printed_saved_and_refitted():
    estimator = pickle.loads((FIRST / "estimator.pickle").read_bytes())
    then = np.load(FIRST / "estimator.projected.npy")
    assert_allclose(estimator.transform(FRAME), then, rtol=0, atol=1e-13)
    assert repr(estimator) == "NGCA(random_state=4, sigmas=[0.3, 1, 3])"
    assert (estimator.plan_, estimator.notes_) == (None, [])
    estimator.save("b.npy")
    assert_array_equal(NGCA.load("b.npy").components_, estimator.components_)
    fresh = NGCA(2, sigmas=[0.3, 1, 3], random_state=4).fit(FRAME).components_
    assert_array_equal(clone(estimator).fit(FRAME).components_, fresh)
    assert_array_equal(estimator.fit(FRAME).components_, fresh)


@pytest.mark.parametrize(
    ("option", "file"), [("--outlier-score", "projected"), ("--remove 1", "removed")]
)
def test_a_model_of_format_2_scores_and_removes_as_it_did(option, file):
    ngca(f"project -o z.csv {option}", SECOND / "labelled.csv", "-m", SECOND / "labelled.npy")
    then = pd.read_csv(SECOND / f"labelled.{file}.csv")
    pd.testing.assert_frame_equal(pd.read_csv("z.csv"), then, rtol=0, atol=1e-12)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_estimator_pickled_by_the_second_release_gives_what_it_gave():
    estimator = pickle.loads((SECOND / "estimator.pickle").read_bytes())
    z = estimator.transform(FRAME)
    now = {
        "transform": z,
        "inverse_transform": estimator.inverse_transform(z),
        "outlier_score": estimator.outlier_score(FRAME),
        "mixing_": estimator.mixing_,
        "explained_variance_ratio_": estimator.explained_variance_ratio_,
    }
    for name, then in np.load(SECOND / "estimator.results.npz").items():
        assert_allclose(now[name], then, rtol=0, atol=1e-12, err_msg=name)
    assert repr(estimator) == "NGCA(max_dim=3, random_state=4, seek='outliers')"
    assert_array_equal(clone(estimator).fit(FRAME).components_, estimator.fit(FRAME).components_)


def culprits(table):
    """Keeps the first of the `outlier_columns`. The fourth release named a typo's echoes too."""
    if "outlier_columns" not in table:
        return table
    names = table["outlier_columns"].map(lambda text: text.partition("; ")[0], na_action="ignore")
    return table.assign(outlier_columns=names)


@each_released("projections")
def test_a_stored_model_gives_the_table_that_it_gave(release, name, then):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    ngca(f"{then} -o now.csv")
    now, stored = pd.read_csv("now.csv"), pd.read_csv(name)
    if release == FOURTH and "outlier_score" in stored:  # its distances are taken in float32
        assert_allclose(now.pop("outlier_score"), stored.pop("outlier_score"), atol=1e-3)
    pd.testing.assert_frame_equal(culprits(now), culprits(stored), rtol=1e-11, atol=1e-11)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_estimator_pickled_by_the_third_release_keeps_its_preparation():
    estimator = pickle.loads((THIRD / "estimator.pickle").read_bytes())
    frame = pd.read_csv(THIRD / "holes.csv")
    z = estimator.transform(frame)
    now = {
        "transform": z,
        "inverse_transform": estimator.inverse_transform(z),
        "outlier_score": estimator.outlier_score(frame),
    }
    for name, then in np.load(THIRD / "estimator.results.npz").items():
        value = now[name] if name in now else getattr(estimator, name)
        assert_allclose(value, then, rtol=1e-11, atol=1e-11, err_msg=name)
    estimator.save("b.npy")
    assert_allclose(NGCA.load("b.npy").transform(frame), z, rtol=0, atol=1e-12)
    assert_array_equal(clone(estimator).fit(frame).components_, estimator.fit(frame).components_)


@pytest.mark.parametrize("name", ["version4/survey", "version5/log"])
def test_a_model_projects_clusters_and_flags_as_it_did(name):
    stem = DATA / name
    ngca("project -o z.csv --outlier-score", f"{stem}.csv", "-m", f"{stem}.ngca.json")
    ours, then = (pd.read_csv(path) for path in ("z.csv", f"{stem}.projected.csv"))
    assert_allclose(ours.pop("outlier_score"), then.pop("outlier_score"), atol=1e-3)  # in float32
    pd.testing.assert_frame_equal(culprits(ours), culprits(then), rtol=0, atol=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["customers", "censored"])
def test_an_estimator_pickled_by_the_fourth_release_keeps_its_clusters_and_alarms(name):
    stored = pickle.loads((FOURTH / f"{name}.pickle").read_bytes())
    fitted, new = (pd.read_csv(FOURTH / file) for file in ("customers.csv", "new.csv"))
    then = dict(np.load(FOURTH / f"{name}.results.npz"))
    scores, columns = then.pop("outlier_score"), then.pop("outlier_columns", None)
    for estimator in (stored, pickle.loads(pickle.dumps(stored))):
        z = estimator.transform(new)
        now = {
            "transform": z,
            "inverse_transform": estimator.inverse_transform(z),
            "predict": estimator.predict(new),
        }
        for key, expected in then.items():
            value = now[key] if key in now else getattr(estimator, key)
            assert_allclose(value, expected, rtol=1e-11, atol=1e-11, err_msg=key)
        assert_allclose(estimator.outlier_score(new), scores, atol=1e-3)  # in float32
        if columns is not None:
            first = ["".join(names[:1]) for names in estimator.outlier_columns(new)]
            assert first == [names.partition(",")[0] for names in columns]
    stored.save("b.npy")
    assert_allclose(NGCA.load("b.npy").transform(new), then["transform"], rtol=0, atol=1e-11)
    assert_array_equal(clone(stored).fit(fitted).labels_, stored.fit(fitted).labels_)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_new_pickle_names_no_class_of_ours_but_the_estimator():
    class Recording(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}.{name}")
            return super().find_class(module, name)

    named, stored = set(), pickle.loads((FOURTH / "customers.pickle").read_bytes())
    Recording(io.BytesIO(pickle.dumps(stored))).load()
    assert {name for name in named if name.startswith("ngca")} == {"ngca_cli.estimator.NGCA"}


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(DATA.glob("*/*.pickle")), ids=lambda path: path.name)
def test_an_old_pickle_opens_in_a_process_that_has_imported_nothing(path):
    code = f"import pickle; print(pickle.load(open('{path}', 'rb')).components_.ndim)"
    assert shell(f'python -c "{code}"').stdout == "2\n"
