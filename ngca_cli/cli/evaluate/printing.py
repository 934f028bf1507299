"""What the `evaluate` commands print on stdout."""

import json
from collections.abc import Iterable, Sequence
from itertools import chain


def print_json(result: object) -> None:
    _print(json.dumps(result, indent=2, allow_nan=False))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Plain and never wrapped, so that it can be piped. Columns of figures align right."""
    lines = list(chain([header], rows))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = (
            cell.ljust(width) if j < text_columns else cell.rjust(width)
            for j, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        _print("  ".join(cells).rstrip())


def figure(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _print(line: str) -> None:
    from ngca_cli.formats.writers.outputs import STDOUT, Outputs

    Outputs().write(STDOUT, line + "\n")
