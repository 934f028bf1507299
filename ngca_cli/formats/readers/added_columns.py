"""A file with more columns than it stores: its own name, or features that it lacks."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ngca_cli.engine.runtime import Runtime
from ngca_cli.formats.arrow import from_strings
from ngca_cli.formats.readers.source import Batch, Column, CompactSource, Kind, Source, Strays


class WithColumns(CompactSource):
    """An added feature is all missing. An added column that is carried holds the file's name."""

    def __init__(self, source: Source, added: Sequence[Column]) -> None:
        self.source, self.added, self.columns = source, added, [*source.columns, *added]
        for shared in (
            "origin",
            "description",
            "named",
            "n_rows",
            "is_sparse",
            "is_columnar",
            "index_base",
            "removed",
            "lacks_kinds",
            "metadata",
            "categories",
            "coding",
        ):
            setattr(self, shared, getattr(source, shared))
        self.absent = [column for column in added if column.kind == Kind.NUMBER]
        self.coded_from = dict(source.coded_from)

    @property
    def notes(self) -> Any:  # type: ignore[override]
        return self.source.notes

    @property
    def warnings(self) -> Any:  # type: ignore[override]
        return self.source.warnings

    def compact_batches(
        self, features: list[int], carried: list[int], runtime: Runtime
    ) -> Iterator[Batch]:
        width = len(self.source.columns)
        stored, present = ([j for j in places if j < width] for places in (carried, features))
        read = self.source.compact_batches if present == features else self.source.batches
        for batch in read(present, stored, runtime):
            values, columns = batch.values, dict(zip(stored, batch.carried, strict=True))
            if len(present) < len(features):
                values = np.full((len(values), len(features)), np.nan)
                values[:, np.less(features, width)] = batch.values
            for j in {*carried} - {*stored}:
                columns[j] = from_strings([self.origin.name] * len(batch))
            yield replace(batch, values=values, carried=[columns[j] for j in carried])

    def shards(self, size: int) -> Sequence[Source]:
        """Workers are given only the data, and so nothing of a subclass."""
        shards = [WithColumns(shard, self.added) for shard in self.source.shards(size)]
        for shard in shards:
            shard.columns = self.columns
        return shards

    def ordered_levels(self, column: int) -> list[str]:
        return self.source.ordered_levels(column) if column < len(self.source.columns) else []

    def tolerating(self, strays: Strays) -> Source:
        duplicate = copy(self)
        duplicate.source = self.source.tolerating(strays)
        return duplicate
