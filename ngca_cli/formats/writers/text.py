"""Rows as CSV, TSV or LIBSVM. Floats get the fewest digits that read back exactly."""

import numpy as np
import pyarrow as pa

from ngca_cli.base.wording import quoted
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.arrow import as_text, from_floats, from_strings
from ngca_cli.formats.writers.heading import Block, Heading

FORMULA = r"(?s)^(?:[\t\r]|\s*[=+\-@].)"
SIGNED_NUMBER = r"^\s*[+-]?[\d.,]*\d[\d.,]*(?:[eEdD][+-]?\d+)?\s*$"
PLAIN_NUMBER = r"^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$"


def encode_delimited(block: Block, heading: Heading, delimiter: str) -> bytes:
    cells = [_cells(column, delimiter) for column in block.carried]
    # A lone empty cell is quoted, or it would be a blank line.
    empty = '""' if len(cells) + block.values.shape[1] == 1 else ""
    cells += [as_text(from_floats(column), empty) for column in block.values.T]
    return _lines([cells[j] for j in heading.order] if heading.order else cells, delimiter)


def encode_libsvm(block: Block, heading: Heading) -> bytes:
    label = _label(block.carried[0], heading.carried[0].name) if heading.labelled else "0"
    parts = [label]
    for index, column in enumerate(block.values.T, heading.first_index):
        parts += [f" {index}:", as_text(from_floats(column), "nan")]
    return _lines(parts, "")


def _joined(parts: list[pa.Array | str], separator: str = "") -> pa.Array:
    from pyarrow import compute

    arguments = (from_strings([p])[0] if isinstance(p, str) else p for p in [*parts, separator])
    return compute.binary_join_element_wise(*arguments)


def _lines(parts: list[pa.Array | str], separator: str) -> bytes:
    lines = _joined([*parts[:-1], _joined([parts[-1], "\n"])], separator)
    if not len(lines):
        return b""
    _, offsets, data = lines.buffers()
    return data[: np.frombuffer(offsets, np.int32)[len(lines)]].to_pybytes()


def _cells(column: pa.Array, delimiter: str) -> pa.Array:
    """Quoted where need be, and with an apostrophe before what a spreadsheet would run."""
    from pyarrow import compute

    text = as_text(column)
    risky = compute.match_substring_regex(text, FORMULA)
    if risky.true_count and not pa.types.is_floating(column.type):
        risky = compute.and_not(risky, compute.match_substring_regex(text, SIGNED_NUMBER))
        text = compute.if_else(risky, _joined(["'", text]), text)
    special = compute.match_substring_regex(text, f'["\r\n{delimiter}]')
    if special.true_count:
        doubled = compute.replace_substring(text, '"', '""')
        text = compute.if_else(special, _joined(['"', doubled, '"']), text)
    return text


def _label(column: pa.Array, name: str) -> pa.Array:
    from pyarrow import compute

    text = as_text(column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column)
    text = compute.utf8_trim_whitespace(text)
    numeric = compute.match_substring_regex(text, PLAIN_NUMBER)
    if numeric.false_count:
        first = text.filter(compute.invert(numeric))[0].as_py()
        raise NgcaError(
            Code.BAD_LABEL,
            f"LIBSVM needs a number for a label, and column {quoted(name)} holds {quoted(first)}.",
            "Number the classes, or write CSV or Parquet.",
        )
    return text
