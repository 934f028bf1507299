"""The input options of the commands that read data."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass

from ngca_cli.base.choices import InputFormat, Missing
from ngca_cli.base.wording import listed
from ngca_cli.errors import UsageError

WHITESPACE = " "  # as a delimiter, any run of spaces and tabs
DELIMITER_NAMES = {",": "comma", "\t": "tab", ";": "semicolon", "|": "pipe", WHITESPACE: "space"}

TEXT_TABLES = {InputFormat.CSV, InputFormat.EXCEL}
ARCHIVES = {InputFormat.HDF5, InputFormat.NPZ, InputFormat.MAT, InputFormat.NETCDF}
# The options that only some formats use.
FORMAT_OPTIONS = {
    "dataset": {*ARCHIVES, InputFormat.EXCEL},
    "transpose": {*ARCHIVES, *TEXT_TABLES, InputFormat.NPY, InputFormat.MTX},
    "feature_axis": {*ARCHIVES, InputFormat.NPY, InputFormat.MTX},
    "delimiter": {InputFormat.CSV},
    "decimal": TEXT_TABLES,
    "header": TEXT_TABLES,
    "header_rows": TEXT_TABLES,
    "encoding": {InputFormat.CSV, InputFormat.LIBSVM},
    "skip_rows": {*TEXT_TABLES, InputFormat.LIBSVM},
    "skip_footer": TEXT_TABLES,
    "index_base": {InputFormat.LIBSVM},
}


@dataclass
class ReadOptions:
    """How a table is to be read. None means that the option was not given."""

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
    header_rows: int | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    index_base: int | None = None
    feature_axis: int | str | None = None  # from 1, or a list such as 2,3
    missing: Missing | None = None
    file_column: str | None = None
    center_by: str | None = None
    time: str | None = None
    keep: str | None = None  # columns that are carried, and no features
    metadata: str | None = None
    join_by: str | None = None
    verbatim: str | None = None  # columns of text whose cells mean what they say
    categories: str | Sequence[str | int] | None = None  # a list of columns, or "all"
    na_values: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            spelled = {name: mark for mark, name in DELIMITER_NAMES.items()} | {r"\t": "\t"}
            mark = self.delimiter = spelled.get(self.delimiter, self.delimiter)
            if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
                raise UsageError(f"--delimiter takes one character, tab or space, not {mark!r}.")
        if self.join_by is not None and self.metadata is None:
            raise UsageError("--join-by is for --metadata.")
        if self.header_rows and self.header is False:
            raise UsageError("Give --header-rows or --no-header, not both.")
        if self.feature_axes and self.transpose:
            raise UsageError("Give --transpose or --feature-axis, not both.")
        if self.decimal not in (None, ".", ","):
            raise UsageError(f"--decimal takes '.' or ',', not {self.decimal!r}.")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, ValueError):
                raise UsageError(f"--encoding {self.encoding!r} is not a known encoding.") from None

    @property
    def feature_axes(self) -> list[int]:
        if self.feature_axis is None:
            return []
        items = [item.strip() for item in str(self.feature_axis).split(",")]
        axes = [int(item) for item in items if item.isdecimal() and len(item) < 9]
        if len({*axes} - {0}) < len(items):
            given = repr(self.feature_axis)
            raise UsageError(f"--feature-axis takes axes from 1, such as 2 or 2,3, not {given}.")
        return axes

    def check_used_by(self, formats: set[InputFormat]) -> None:
        for name, users in FORMAT_OPTIONS.items():
            if getattr(self, name) is not None and not users & formats:
                raise UsageError(
                    f"--{name.replace('_', '-')} is for {listed(sorted(users))} input, "
                    f"and this is {' and '.join(sorted(formats))}."
                )
