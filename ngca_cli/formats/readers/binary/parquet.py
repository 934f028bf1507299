"""Reads Parquet files, a batch of rows at a time."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyarrow import parquet, types

from ngca_cli.base.wording import quoted
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.arrow import as_matrix, from_floats
from ngca_cli.formats.readers.source import (
    Batch,
    Kind,
    Source,
    batch_rows,
    check_width,
    make_columns,
)
from ngca_cli.formats.streams import Origin

READ_BUFFER = 64 << 10  # per column; without one, pyarrow reads a row group's columns whole
HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class ParquetSource(Source):
    description = "Parquet"
    named = True
    n_rows: int

    def __init__(self, origin: Origin, folders: tuple[str, ...] = ()) -> None:
        """`folders` lie between a data set's directory and this file, and may be `key=value`."""
        self.origin, self.first_row = origin, 0
        with self._open() as file:
            schema, metadata = file.schema_arrow, file.metadata
            self.groups = {
                i: metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)
            }
            self.n_rows = sum(self.groups.values())
            self.fields: list[str] = schema.names
            # The field behind each column, and the column's place in it if the field is a list.
            self.slots: list[tuple[int, int | None]] = []
            self.list_widths: dict[int, int] = {}
            names, kinds, index = list[str](), list[Kind](), _pandas_index(schema)
            for number, field in enumerate(schema):
                if _is_number_list(field.type):
                    width = self.list_widths[number] = _list_width(file, field)
                    check_width(len(names) + width, origin)
                    self.slots += [(number, item) for item in range(width)]
                    names += [f"{field.name}[{item + 1}]" for item in range(width)]
                    kinds += [Kind.NUMBER] * width
                else:
                    self.slots.append((number, None))
                    names.append(field.name)
                    kinds.append(Kind.INDEX if field.name in index else _kind(field.type))
        check_width(len(names), origin)
        pairs = (map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder)
        keys = {key: None if value == HIVE_NULL else value for key, value in pairs}
        kinds = [Kind.PARTITION if n in keys else k for n, k in zip(names, kinds, strict=True)]
        keys = {key: value for key, value in keys.items() if key not in names}
        self.partition_values = list(keys.values())
        self.columns = make_columns([*names, *keys], kinds + [Kind.PARTITION] * len(keys))

    def batches(self, features: list[int], carried: list[int], runtime: Runtime) -> Iterator[Batch]:
        for j in features:
            if self.columns[j].kind not in (Kind.NUMBER, Kind.INDEX, Kind.EMPTY):
                raise NgcaError(
                    Code.BAD_VALUE,
                    f"{self.origin.name}: column {quoted(self.columns[j].name)} is "
                    f"{self.columns[j].kind.value}, so it cannot be a feature.",
                )
        used = sorted({self.slots[j][0] for j in features + carried if j < len(self.slots)})
        if len(set(self.fields)) < len(self.fields):
            used = list(range(len(self.fields)))  # fields that share a name cannot be asked for
        names = None if len(used) == len(self.fields) else [self.fields[field] for field in used]
        size = batch_rows(len(features))
        if runtime.threads > 1:
            pa.set_cpu_count(runtime.threads)

        def numbered() -> Iterator[tuple[dict[int, pa.Array], int]]:
            row = self.first_row
            with self._open() as file:
                for group in self.groups:
                    for batch in file.iter_batches(size, [group], names, runtime.threads > 1):
                        yield dict(zip(used, batch.columns, strict=True)), row
                        row += batch.num_rows

        return runtime.map(partial(self._convert, features, carried), numbered())

    def shards(self, size: int) -> list[Source]:
        shards: list[ParquetSource] = []
        row = 0
        for group, count in self.groups.items():
            if not shards or 8 * len(self.columns) * (shards[-1].n_rows + count) > size:
                shards.append(shard := copy(self))
                shard.groups, shard.first_row, shard.n_rows = {}, row, 0
            shard.groups[group] = count
            shard.n_rows += count
            row += count
        return list(shards)

    @contextmanager
    def _open(self) -> Iterator[parquet.ParquetFile]:
        with self.origin.reading(), self.origin.seekable() as stream:
            # By path, pyarrow's threads read without the GIL.
            where = pa.OSFile(self.origin.path) if self.origin.is_plain_file else stream
            try:
                with parquet.ParquetFile(where, pre_buffer=False, buffer_size=READ_BUFFER) as file:
                    yield file
            except UnicodeDecodeError as error:
                raise OSError("a name is not UTF-8") from error

    def _convert(
        self, features: list[int], carried: list[int], item: tuple[dict[int, pa.Array], int]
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
            if j >= len(self.slots):
                return pa.repeat(
                    pa.scalar(self.partition_values[j - len(self.slots)], pa.string()), n
                )
            field, element = self.slots[j]
            if element is not None:
                return from_floats(lists[field][:, element])
            array = arrays[field]
            return array.dictionary_decode() if types.is_dictionary(array.type) else array

        with self.origin.reading():
            values: Array = as_matrix([column(j) for j in features])
        return Batch(values, [column(j) for j in carried], place, n / self.n_rows)


def _pandas_index(schema: pa.Schema) -> list[str]:
    try:
        stored = list(json.loads(schema.metadata[b"pandas"])["index_columns"])
    except (TypeError, KeyError, ValueError):
        stored = []
    return stored + [name for name in schema.names if name.startswith("__index_level_")]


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


def _list_width(file: parquet.ParquetFile, field: pa.Field) -> int:
    if types.is_fixed_size_list(field.type):
        return int(field.type.list_size)
    for batch in file.iter_batches(16, columns=[field.name]):
        for length in batch[0].value_lengths().to_pylist():
            if length:
                return int(length)
    return 0
