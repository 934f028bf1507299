"""The input options of the commands that read data."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass

from ngca_cli.base.choices import InputFormat, Missing
from ngca_cli.errors import UsageError

WHITESPACE = " "  # as a delimiter, any run of spaces and tabs
DELIMITER_NAMES = {",": "comma", "\t": "tab", ";": "semicolon", "|": "pipe", WHITESPACE: "space"}

# The options that only some formats use.
FORMAT_OPTIONS = {
    "dataset": {InputFormat.HDF5},
    "transpose": {InputFormat.HDF5, InputFormat.NPY, InputFormat.CSV},
    "delimiter": {InputFormat.CSV},
    "decimal": {InputFormat.CSV},
    "header": {InputFormat.CSV},
    "encoding": {InputFormat.CSV, InputFormat.LIBSVM},
    "skip_rows": {InputFormat.CSV, InputFormat.LIBSVM},
}


@dataclass
class ReadOptions:
    """None means that the option was not given."""

    format: InputFormat | None = None
    columns: str | None = None
    exclude: str | None = None
    label: str | None = None
    dataset: str | None = None
    transpose: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    missing: Missing = Missing.ERROR
    na_values: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            spelled = {name: mark for mark, name in DELIMITER_NAMES.items()} | {r"\t": "\t"}
            mark = self.delimiter = spelled.get(self.delimiter, self.delimiter)
            if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
                raise UsageError(f"--delimiter takes one character, tab or space, not {mark!r}.")
        if self.decimal not in (None, ".", ","):
            raise UsageError(f"--decimal takes '.' or ',', not {self.decimal!r}.")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, ValueError):
                raise UsageError(f"--encoding {self.encoding!r} is no known encoding.") from None

    def check_used_by(self, formats: set[InputFormat]) -> None:
        for name, users in FORMAT_OPTIONS.items():
            if getattr(self, name) is not None and not users & formats:
                raise UsageError(
                    f"--{name.replace('_', '-')} is for {' and '.join(sorted(users))} input, "
                    f"and this is {' and '.join(sorted(formats))}."
                )
