"""What Parquet and Feather share: Arrow's record batches as columns of numbers."""

import json
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyarrow import types

from ngca_cli.base.wording import quoted
from ngca_cli.engine.rows import NARROW
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.arrow import FLOAT, PANDAS, as_matrix, as_text, from_floats
from ngca_cli.formats.readers.source import (
    Batch,
    Column,
    Kind,
    Source,
    batch_rows,
    check_width,
    make_columns,
)

HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class Numbering(NamedTuple):
    name: str
    start: int
    step: int


class ArrowSource(Source):
    named = True
    first_row = 0
    total_rows = 0  # for progress; 0 if it is not known

    @abstractmethod
    def record_batches(
        self, fields: list[int], size: int, threads: int
    ) -> Iterable[list[pa.Array]]:
        """The arrays of these fields, in batches of at most `size` rows."""

    def set_columns(self, schema: pa.Schema) -> None:
        self.fields: list[str] = schema.names
        # The field behind each column, and the column's place in it if the field is a list.
        self.slots: list[tuple[int, int | None]] = []
        self.list_widths: dict[int, int] = {}
        self.partition_values: list[str | None] = []
        names, kinds, stated = list[str](), list[Kind](), _pandas_kinds(schema)
        for number, field in enumerate(schema):
            if _is_number_list(field.type):
                width = self.list_widths[number] = self._list_width(number, field)
                check_width(len(names) + width, self.origin)
                self.slots += [(number, item) for item in range(width)]
                names += [f"{field.name}[{item + 1}]" for item in range(width)]
                kinds += [Kind.NUMBER] * width
            else:
                self.slots.append((number, None))
                names.append(field.name)
                kinds.append(stated.get(field.name) or _kind(field.type))
        check_width(len(names), self.origin)
        self.stored_as_numbers = {
            j
            for j, field in enumerate(schema)
            if _kind(getattr(field.type, "storage_type", field.type)) in (Kind.NUMBER, Kind.EMPTY)
        }
        dtypes = [
            FLOAT if item is not None else _without_views(schema.field(field).type)
            for field, item in self.slots
        ]
        self.numbering = _range_index(schema, self.total_rows)
        if self.numbering:
            names, kinds = [*names, self.numbering.name], [*kinds, Kind.INDEX]
            dtypes.append(pa.int64())
        self.columns = make_columns(names, kinds, dtypes)
        described = _pandas_columns(schema)
        for j, (number, item) in enumerate(self.slots):
            field = schema.field(number)
            metadata = dict(field.metadata or {})
            if field.name in described:
                metadata[PANDAS] = json.dumps(described[field.name]).encode()
            if metadata and item is None:
                self.columns[j] = replace(self.columns[j], field_metadata=(*metadata.items(),))

    def ordered_levels(self, column: int) -> list[str]:
        if column >= len(self.slots):
            return []
        field, dtype = [self.slots[column][0]], self.columns[column].dtype
        if dtype and types.is_dictionary(dtype) and dtype.ordered:
            # A part of a file may list only some levels, so the longest list is taken.
            lists = (array.dictionary for (array,) in self.record_batches(field, 1 << 20, 1))
            return as_text(max(lists, key=len, default=pa.nulls(0))).to_pylist()
        stated = json.loads(dict(self.columns[column].field_metadata).get(PANDAS, "{}"))
        if not (isinstance(stated.get("metadata"), dict) and stated["metadata"].get("ordered")):
            return []
        # Parquet keeps the order of levels only if they are strings. Others are taken to rise.
        parts = [array.unique() for (array,) in self.record_batches(field, 1 << 20, 1)]
        return as_text(pa.chunked_array(parts, dtype).unique().drop_null().sort()).to_pylist()

    def add_partitions(self, folders: tuple[str, ...]) -> None:
        pairs = (map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder)
        keys = {key: None if value == HIVE_NULL else value for key, value in pairs}
        stored = {column.name for column in self.columns}
        added = {key: value for key, value in keys.items() if key not in stored}
        self.partition_values = list(added.values())
        self.columns = [
            *(replace(c, kind=Kind.PARTITION) if c.name in keys else c for c in self.columns),
            *(Column(key, Kind.PARTITION) for key in added),
        ]

    def batches(self, features: list[int], carried: list[int], runtime: Runtime) -> Iterator[Batch]:
        for j in features:
            is_number = j < len(self.slots) and self.slots[j][0] in self.stored_as_numbers
            if not is_number and self.columns[j].kind not in (Kind.NUMBER, Kind.INDEX, Kind.EMPTY):
                raise NgcaError(
                    Code.BAD_VALUE,
                    f"{self.origin.name}: column {quoted(self.columns[j].name)} is "
                    f"{self.columns[j].kind.value}, so it cannot be a feature.",
                )
        used = sorted({self.slots[j][0] for j in features + carried if j < len(self.slots)})
        used = used or [0]  # to count the rows by

        def numbered() -> Iterator[tuple[dict[int, pa.Array], int]]:
            row = self.first_row
            for arrays in self.record_batches(used, batch_rows(len(features)), runtime.threads):
                yield dict(zip(used, arrays, strict=True)), row
                row += len(arrays[0])

        # Left column by column, as Arrow has them, a narrow table's batches are so quick to copy
        # that the reading thread can do it. Of two threads, the other is then free for the sums.
        # A sum's last bit depends on the layout, so rows that may be spilled all go by rows.
        by_columns = len(features) <= NARROW and self.n_rows is not None
        apply = map if by_columns and runtime.sums_at_once and runtime.threads <= 2 else runtime.map
        return apply(partial(self._convert, features, carried, by_columns), numbered())

    def _list_width(self, number: int, field: pa.Field) -> int:
        if types.is_fixed_size_list(field.type):
            return int(field.type.list_size)
        batches = self.record_batches([number], 16, 1)
        return next(
            (n for (column,) in batches for n in column.value_lengths().to_pylist() if n), 0
        )

    def _convert(
        self,
        features: list[int],
        carried: list[int],
        by_columns: bool,
        item: tuple[dict[int, pa.Array], int],
    ) -> Batch:
        arrays, first_row = item
        n = len(next(iter(arrays.values())))

        def place(row: int) -> str:
            return f"row {first_row + row + 1:,}"

        lists = {}
        for field in self.list_widths.keys() & arrays.keys():
            width, array = self.list_widths[field], arrays[field]
            lengths = as_matrix([array.value_lengths()])[:, 0]
            if (ragged := ~np.isnan(lengths) & (lengths != width)).any():
                raise NgcaError(
                    Code.BAD_VALUE,
                    f"{self.origin.name}, {place(int(ragged.argmax()))}: the list in "
                    f"{quoted(self.fields[field])} has {lengths[ragged][0]:.0f} values where the "
                    f"first has {width}.",
                    "Leave the column out with --exclude.",
                )
            lists[field] = np.full((n, width), np.nan)
            lists[field][lengths == width] = as_matrix([array.flatten()]).reshape(-1, width)

        def column(j: int) -> pa.Array:
            if self.numbering and j == len(self.slots):
                _, start, step = self.numbering
                return pa.array(start + step * np.arange(first_row, first_row + n))
            if j >= len(self.slots):
                value = self.partition_values[j - len(self.columns)]
                return pa.repeat(pa.scalar(value, pa.string()), n)
            field, element = self.slots[j]
            if element is not None:
                return from_floats(lists[field][:, element])
            return arrays[field]

        try:
            values = (
                as_matrix([*map(column, features)], by_columns) if features else np.empty((n, 0))
            )
            others = [_viewless(column(j)) for j in carried]
        except pa.ArrowException:
            with self.origin.reading():  # which names the file, but is too slow for every batch
                raise
        return Batch(values, others, place, n / max(self.total_rows, n, 1))


def _viewless(array: pa.Array) -> pa.Array:
    """Many of Arrow's functions do not take views, and the same values have an older type."""
    if (dtype := _without_views(array.type)) == array.type:
        return array
    if types.is_dictionary(dtype):
        levels = _viewless(array.dictionary)
        return pa.DictionaryArray.from_arrays(array.indices, levels, ordered=dtype.ordered)
    return array.cast(dtype)


def _without_views(dtype: pa.DataType) -> pa.DataType:
    if types.is_dictionary(dtype):
        return pa.dictionary(dtype.index_type, _without_views(dtype.value_type), dtype.ordered)
    if types.is_binary_view(dtype):
        return pa.large_binary()
    return pa.large_string() if types.is_string_view(dtype) else dtype


def _pandas_columns(schema: pa.Schema) -> dict[str, dict[str, object]]:
    """What pandas says of each column, by its field's name."""
    with suppress(TypeError, KeyError, ValueError):
        stated = json.loads(schema.metadata[PANDAS])["columns"]
        return {column["field_name"]: column for column in stated}
    return {}


def _range_index(schema: pa.Schema, n_rows: int) -> Numbering | None:
    """pandas stores no column for an index of even steps. One with no name only counts the rows."""
    with suppress(TypeError, KeyError, ValueError, OverflowError):
        (index,) = json.loads(schema.metadata[PANDAS])["index_columns"]
        numbers = range(index["start"], index["stop"], index["step"])
        # Other tools keep the metadata when they filter the rows.
        is_sound = len(numbers) == n_rows and max(abs(numbers.start), abs(numbers.stop)) < 2**62
        if index["name"] is not None and index["name"] not in schema.names and is_sound:
            return Numbering(str(index["name"]), numbers.start, numbers.step)
    return None


def _pandas_kinds(schema: pa.Schema) -> dict[str, Kind]:
    """The kinds of the columns that pandas stores as numbers but does not take for numbers."""
    kinds = {
        name: Kind.CATEGORY
        for name, column in _pandas_columns(schema).items()
        if column.get("pandas_type") == "categorical"
    }
    with suppress(TypeError, KeyError, ValueError):
        stated = json.loads(schema.metadata[PANDAS])
        kinds |= {name: Kind.INDEX for name in stated["index_columns"] if isinstance(name, str)}
    for field in schema:
        extension = (
            (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
        )
        if field.name.startswith("__index_level_"):
            kinds[field.name] = Kind.INDEX
        elif getattr(field.type, "extension_name", extension) == "pandas.period":
            kinds.setdefault(field.name, Kind.DATE)
    return kinds


def _kind(dtype: pa.DataType) -> Kind:
    if types.is_dictionary(dtype):
        return _kind(dtype.value_type)
    for kind, tests in [
        (Kind.NUMBER, [types.is_integer, types.is_floating, types.is_boolean, types.is_decimal]),
        (Kind.TEXT, [types.is_string, types.is_large_string, types.is_string_view]),
        (Kind.DATE, [types.is_temporal]),
        (Kind.EMPTY, [types.is_null]),
    ]:
        if any(test(dtype) for test in tests):
            return kind
    return Kind.OTHER


def _is_number_list(dtype: pa.DataType) -> bool:
    listed = types.is_list(dtype) or types.is_large_list(dtype) or types.is_fixed_size_list(dtype)
    return listed and _kind(dtype.value_type) == Kind.NUMBER
