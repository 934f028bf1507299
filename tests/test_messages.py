"""Every code can be provoked, is in the manual, and is worded for whoever receives it."""

import ast
import pickle
import re
import warnings

import numpy as np
import pytest

from ngca_cli import NGCA
from ngca_cli.errors import Code, Message, NgcaError, NgcaWarning, UsageError
from tests.support import ROOT, ngca, save, simulated, summary, write

X = simulated(samples=300, features=4)[0]
NOISE = np.random.default_rng(1).normal(size=(300, 3))
FLAG = re.compile(r"(?<![\w'-])--?[a-z]")
PCA = "--method pca -d 1"
CLASSIFY = "evaluate classify kinds.csv --method pca --train-size 99 --runs 1 --threads 1"

# The command, with the content of `odd` if it reads that, and its exit status.
COMMANDS = {
    Code.USAGE: ("fit x.npy -d 0", "", 2),
    Code.CANNOT_READ: ("fit absent", "", 1),
    Code.CANNOT_WRITE: ("fit x.npy -o absent/b.npy", "", 1),
    Code.UNKNOWN_FORMAT: ("fit odd", "%PDF-1", 1),
    Code.DAMAGED_FILE: ("fit odd", b"\x1f\x8b\x08", 1),
    Code.NO_TABLE: ("fit odd", "a,b\nc,d\n", 1),
    Code.NO_ROWS: ("fit odd", "", 1),
    Code.BAD_TEXT: ("fit odd", "a,b\n1,2\n1,2,3\n1,2\n", 1),
    Code.BAD_VALUE: ("fit odd", "a,b\n1,2\n1,x\n1,2\n", 1),
    Code.MISSING_VALUE: ("fit odd", "a,b\n1,2\n1,\n", 1),
    Code.BAD_LABEL: (f"{CLASSIFY} --label v1", "", 1),
    Code.COLUMN_MISMATCH: ("project odd -m b.npy", "a,b\n1,2\n", 1),
    Code.PAST_LIMIT: ("fit odd", "a,b\n1,1e200\n", 1),
    Code.BAD_BASIS: ("evaluate subspace odd b.npy", "a,b\n1,2\n", 1),
    Code.BAD_MODEL: ("project x.npy -m odd", "{", 1),
    Code.NEWER_MODEL: ("project x.npy -m odd", '{"format": "ngca-model", "format_version": 99}', 1),
    Code.OLDER_MODEL: ("project x.npy -m eye.npy --reconstruct", "", 1),
    Code.ROWS_DROPPED: (f"fit odd {PCA} --missing drop", "a,b\n1,2\n1,\n2,5\n3,1\n4,4\n", 0),
    Code.BARE_BASIS: ("project x.npy -m eye.npy", "", 0),
    Code.TRAINING_ROWS: ("evaluate holdout x.npy -m b.npy", "", 0),
    Code.DIMENSIONS_DIFFER: ("evaluate subspace b.npy eye.npy", "", 0),
    Code.RUNS_FAILED: (f"{CLASSIFY} --label kind --dim 1,9", "", 0),
}
FITS = {
    Code.TOO_FEW_ROWS: (NGCA(1), X[:3]),
    Code.RANK_TOO_LOW: (NGCA(50), X),
    Code.NOTHING_FOUND: (NGCA("auto"), NOISE),
    Code.GAUSSIAN_COMPONENT: (NGCA(1), NOISE),
    Code.MISSED_DIRECTION: (
        NGCA(1, "lsngca"),
        np.c_[simulated("super", "none")[0][:, :1], simulated(dim=1, features=12)[0]],
    ),
    Code.GRID_EDGE: (NGCA(2, sigmas=[1.5, 3, 6]), simulated("disc")[0]),
    Code.BOOKKEEPING_COLUMN: (NGCA(1), np.c_[X, 10 * np.arange(300)]),
    Code.DISCRETE_COLUMN: (NGCA(1), np.c_[NOISE, X[:, 0] > 0]),
    Code.WILD_ROWS: (NGCA(2), np.r_[X, [[1e9] * 4]]),
    Code.NO_DATA_VALUE: (NGCA(2), np.r_[X, [[-999, 0, 0, 0]] * 9]),
    Code.USAGE: (NGCA(2, "pca", dense=True), X),
}


@pytest.mark.parametrize("code", COMMANDS)
def test_the_command_gives_it(code, told):
    line, content, status = COMMANDS[code]
    save(content, "odd"), np.save("eye.npy", np.eye(4)), write(X, "kinds.csv", kind=X[:, 0] > 0)
    ngca(f"fit {PCA} -o b.npy", write(X, "x.npy"))
    assert re.search("Error|Warning", ngca(line, status=status).err)
    assert code in told


@pytest.mark.parametrize("code", FITS)
def test_the_library_gives_it_without_flags(code):
    estimator, x = FITS[code]
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            estimator.fit(x)
            said = [warning.message for warning in caught]
        except NgcaError as error:
            said = [error]
    assert code in [message.code for message in said]
    assert not [str(message) for message in said if FLAG.search(str(message))]


def test_no_message_that_the_library_can_reach_keeps_a_flag():
    """Every literal remedy and cause in the code under `NGCA.fit`."""
    texts = [
        node.value
        for part in ("base", "preparation", "problem", "cautions", "methods")
        for path in (ROOT / "ngca_cli" / part).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and "--" in node.value
    ]
    texts = [text for text in texts if "`" not in text]  # only docstrings have those
    assert len(texts) > 30
    assert not [t for t in texts if FLAG.search(str(Message(Code.USAGE, "", t).for_library()))]


@pytest.mark.parametrize(
    ("command", "library"),
    [
        ("--dim 50 is above", "n_components=50 is above"),
        (
            "try --method adaptive, --dim auto or --robust.",
            "try method='adaptive', n_components='auto' or robust=True.",
        ),
        (
            "Column '--dim' and the data's --seek clusters",
            "Column '--dim' and the data's seek='clusters'",
        ),
    ],
)
def test_flags_become_parameters(command, library):
    assert Message(Code.USAGE, command).for_library().cause == library


def test_loading_a_bad_basis_speaks_of_no_flag():
    with pytest.raises(NgcaError) as caught:
        NGCA.load(save("a,b\n1,2\n1,x\n1,2\n"))
    assert not FLAG.search(str(caught.value))


def test_errors_and_warnings_cross_between_processes():
    for told in (UsageError("Why.", "How."), NgcaWarning(Message(Code.SAMPLED, "Why.", "How."))):
        again = pickle.loads(pickle.dumps(told))
        assert (type(again), again.code, str(again)) == (type(told), told.code, "Why. How.")


@pytest.mark.gives(Code.CLASS_COLUMN, Code.MAX_DIM_REACHED)
def test_a_class_among_the_columns_and_the_end_of_the_count_are_named():
    write(X, "x.csv", target=np.random.default_rng(0).binomial(8, 0.5, 300))
    ngca("fit x.csv --max-dim 1 --diagnostics diag")
    assert Code.CLASS_COLUMN in summary()["warning_codes"]
    assert Code.MAX_DIM_REACHED in summary()["note_codes"]


def test_every_code_is_in_the_manual_and_is_raised_in_a_test():
    """By the tables above, or by a test whose mark `gives` fails it unless the code is raised."""
    manual = re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs/messages.md").read_text())
    assert sorted(manual) == sorted(Code)
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    marked = re.findall(r"Code\.(\w+)", "".join(re.findall(r"@pytest\.mark\.gives\([^)]*", tests)))
    assert [code for code in Code if code not in COMMANDS | FITS and code.name not in marked] == []


@pytest.mark.gives(Code.SAMPLED)
def test_a_method_that_saw_only_a_sample_says_so(monkeypatch):
    monkeypatch.setattr("ngca_cli.methods.baselines.lpp.SAMPLE_ROWS", 100)
    assert "a seeded sample of 100 of the 300 rows" in NGCA(1, "lpp").fit(X).notes_[0]


@pytest.mark.gives(Code.UNEQUAL_GROUPS)
def test_groups_with_unlike_classes_are_named():
    write(X, "x.csv", kind=np.repeat([*"pq"], 150), site=np.repeat([*"ABC"], 100))
    assert "in unequal shares" in ngca(f"fit x.csv {PCA} --label kind --center-by site").err
