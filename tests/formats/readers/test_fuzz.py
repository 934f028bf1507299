"""Whatever our own parsers are given, nothing but our own errors comes out."""

import json
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ngca_cli.base.grids import parse_grid
from ngca_cli.engine.resources import parse_size
from ngca_cli.errors import NgcaError
from ngca_cli.formats.readers.text import lines
from ngca_cli.formats.readers.text.delimited import DelimitedSource
from ngca_cli.model.json_format import from_json
from ngca_cli.pipeline import PARTS
from tests.support import DATA, read, save

CELLS = st.sampled_from(
    [
        "1",
        "-2.5",
        "1,5",
        "1,234",
        "007",
        "1e9",
        "1D2",
        "NA",
        "nan",
        "inf",
        "nan(1)",
        "0x1",
        "+",
        ".",
        "١",
        " 4 ",
    ]
)
CELLS |= st.sampled_from(
    ["Total", "SD", "mm", "a", "é", "#", "#N/A", '"', '"3"', '"a,b"', "true", "", " "]
)
NOISE = st.sampled_from([*',;\t| \n\r"#\0\ufeff\x0c\x85\u2028', "sep=;\n", "\r\n"])
PAIRS = st.sampled_from(
    ["1", "+1", "-1", "1:2", "2:.5", "0:1", "3:nan", "qid:3", "#", "9:1e999", "\n", "\r", "\t"]
)
PAIRS |= st.sampled_from(
    [
        "1:",
        ":1",
        "1:2:3",
        "qid:",
        "1e1:1",
        "-1:1",
        "1.5:1",
        "é",
        ",",
        '"',
        "nan(1)",
        "\x00",
        "\x0c",
        "\n",
    ]
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)


@st.composite
def tables(draw):
    width, mark = draw(st.integers(1, 4)), draw(st.sampled_from(",;\t| "))
    cell = st.integers(-9, 99).map(str) | CELLS
    rows = draw(st.lists(st.lists(cell, min_size=width, max_size=width), max_size=8))
    text = "".join(mark.join(row) + "\n" for row in rows)
    for piece in draw(st.lists(NOISE, max_size=2)):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + piece + text[at:]
    return text


def outcome(path, **options):
    with suppress(NgcaError):
        found = read(path, missing="drop", **options)
        assert np.isfinite(found.values).all()
        return found.values.tolist(), found.carried


@given(tables(), st.sampled_from([None, True, False]), st.integers(1, 30))
@example("0\nnan(1)\n", None, 1)
@example("\x85,-2.5 0\n", None, 1)
@example("0\n\ufeff", None, 1)
@example(',0,-1\n-1,;"\n0,"\n', True, 1)
def test_text_is_read_alike_by_pyarrow_and_by_cell(text, header, size):
    path = save(text)
    with mock.patch.object(DelimitedSource, "_parse_clean", return_value=None):
        by_cell = outcome(path, header=header)
    with mock.patch.object(lines, "CHUNK_BYTES", size):
        assert outcome(path, header=header) == by_cell


@pytest.mark.slow
@given(
    st.binary(max_size=60),
    st.sampled_from(
        [
            b"",
            b"\xff\xfe",
            b"\x1f\x8b",
            b"\x93NUMPY\1\0",
            b"PAR1",
            b"CDF\1",
            b"%%MatrixMarket matrix coordinate real general\n",
            b"PK\3\4",
            b"ARROW1\0\0",
            b"MATLAB 5",
        ]
    ),
)
def test_any_bytes(data, start):
    path = save(start + data)
    try:
        found = read(path, missing="drop")
    except NgcaError as error:
        assert path in error.cause
    else:
        assert found.values.shape[1] == len(found.names) > 0
        assert np.isfinite(found.values).all()


@given(st.lists(PAIRS, max_size=12).map(" ".join), st.integers(2, 30))
def test_libsvm_is_read_alike_in_chunks_of_any_size(text, size):
    whole = outcome(save(text), format="libsvm")
    with mock.patch.object(lines, "CHUNK_BYTES", size):
        assert outcome("data.csv", format="libsvm") == whole


@given(st.text("0123456789.:,e-+ nainf_²", max_size=14))
def test_grids(text):
    with suppress(NgcaError):
        grid = parse_grid(text, "--sigma")
        assert 0 < len(grid) <= 100
        assert grid[0] > 0
        assert np.all(np.diff(grid) > 0)


@given(st.text("0123456789. kKmgibB-²", max_size=8))
def test_sizes(text):
    with suppress(NgcaError):
        assert parse_size(text) >= 0


@given(st.text("ab0123-, ²[", max_size=8), st.sampled_from(["columns", "exclude", "label"]))
def test_column_lists(text, option):
    with suppress(NgcaError):
        found = read(save("a,b,a-b\n1,2,3\n"), **{option: text})
        assert_array_equal(found.values[0], [{"a": 1, "b": 2, "a-b": 3}[n] for n in found.names])


@given(st.data())
def test_model_files(data):
    version = data.draw(st.sampled_from([1, 2]))
    holder = fields = json.loads((DATA / f"version{version}.ngca.json").read_text())
    while True:
        key = data.draw(
            st.sampled_from(list(holder if type(holder) is dict else range(len(holder))))
        )
        if not (holder[key] and isinstance(holder[key], dict | list) and data.draw(st.booleans())):
            break
        holder = holder[key]
    if data.draw(st.booleans()):
        holder[key] = data.draw(JSON)
    else:
        del holder[key]
    with suppress(NgcaError):
        model = from_json(json.dumps(fields).encode(), "m", PARTS)
        assert model.project(np.array([model.mean])).tolist() == [[0] * model.dim]
