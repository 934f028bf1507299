"""Small tables of results, given as one dictionary per row."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ngca_cli.base.choices import OutputFormat
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import UsageError
from ngca_cli.formats.readers.source import Column, Kind
from ngca_cli.formats.writers import Target, write_table
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.outputs import Outputs


def records_target(path: str, option: str) -> Target:
    target = Target.of(path, option)
    if target.format not in (OutputFormat.CSV, OutputFormat.TSV, OutputFormat.PARQUET):
        raise UsageError(f"{option} {path}: rows of results go to .csv, .tsv or .parquet.")
    return target


def write_records(
    outputs: Outputs, target: Target, records: Sequence[Mapping[str, Any]], fields: Sequence[str]
) -> None:
    heading = Heading([], [Column(field, Kind.TEXT) for field in fields])
    columns = [pa.array([record[field] for record in records]) for field in fields]
    write_table(outputs, target, heading, [Block(np.empty((len(records), 0)), columns)], Runtime())
