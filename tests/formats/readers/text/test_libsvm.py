import bz2
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

from tests.support import ngca, read, refusal, save

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 4)).round(5) * (RNG.random((60, 4)) < 0.6)
LABELS = RNG.integers(3, size=60)


@pytest.mark.parametrize("zero_based", [False, True])
@pytest.mark.parametrize("more", [{}, {"query_id": np.arange(60), "comment": "a note: 1"}])
def test_files_from_scikit_learn(zero_based, more):
    dump_svmlight_file(X, LABELS, "data", zero_based=zero_based, **more)
    found = read("data")
    assert_array_equal(found.values, load_svmlight_file("data")[0].toarray())
    assert found.carried == {"label": list(map(str, LABELS))}


@pytest.mark.parametrize("pack", [bytes, bz2.compress])
def test_files_written_by_hand(pack):
    found = read(save(pack(b"+1 3:0.5 1:-2 # why\r\n-1\r\n\r\n2\tqid:4  2:1e2 \r\n"), "data"))
    assert found.values.tolist() == [[-2, 0, 0.5], [0, 0, 0], [0, 100, 0]]
    assert found.carried == {"label": ["+1", "-1", "2"]}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 2:1 1:4 2:3", "line 3 has index 2 twice"),
        ("1 2000000000:1", "line 3: '2000000000:1' has an index above the limit of 100,000"),
        ("1 2:abc", "line 3: '2:abc' is not index:value"),
        ("1 2:", "line 3: '2:' is not index:value"),
        ("1,2 1:1", "line 3: '1,2' is not a label"),
        ("1 2:nan", "line 3, column 2 ('x2'): a value is missing"),
    ],
)
def test_a_fault_is_an_error_with_its_line(line, message):
    assert message in refusal(save(f"1 1:1 2:2\n1 1:3\n{line}\n"))


@pytest.mark.parametrize("base", [0, 1])
def test_the_model_remembers_the_base_and_the_width(base):
    dump_svmlight_file(X, LABELS, "train", zero_based=not base)
    ngca("fit train --method pca -d 2 -o b.npy")
    ngca("project -m b.npy -o z.svm", save(f"+1 {base + 1}:5\n", "test"))
    assert Path("z.svm").read_text().startswith("+1 1:")
    expected = ([0, 5, 0, 0] - X.mean(axis=0)) @ np.load("b.npy")
    assert_allclose(load_svmlight_file("z.svm")[0].toarray(), [expected])
    err = ngca("project -m b.npy", save("1 1:1\n1 9:1\n", "test"), status=1).err
    assert f"line 2 has index 9, but the model's features are {base} to {base + 3}" in err
