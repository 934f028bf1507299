"""--file-column: a file with one more column, which holds its name."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from ngca_cli.engine.runtime import Runtime
from ngca_cli.formats.arrow import from_strings
from ngca_cli.formats.readers.source import Batch, Column, Kind, Source, Strays


class WithFileColumn(Source):
    def __init__(self, source: Source, name: str) -> None:
        self.source, self.columns = source, [*source.columns, Column(name, Kind.FILE)]
        for shared in (
            "origin",
            "description",
            "named",
            "n_rows",
            "is_sparse",
            "index_base",
            "removed",
            "lacks_kinds",
        ):
            setattr(self, shared, getattr(source, shared))

    @property
    def notes(self) -> Any:  # type: ignore[override]
        return self.source.notes

    @property
    def warnings(self) -> Any:  # type: ignore[override]
        return self.source.warnings

    def batches(self, features: list[int], carried: list[int], runtime: Runtime) -> Iterator[Batch]:
        last = len(self.source.columns)
        stored = [j for j in carried if j != last]
        for batch in self.source.batches(features, stored, runtime):
            columns = dict(zip(stored, batch.carried, strict=True))
            if last in carried:
                columns[last] = from_strings([self.origin.name] * len(batch.values))
            yield replace(batch, carried=[columns[j] for j in carried])

    def shards(self, size: int) -> Sequence[Source]:
        return [WithFileColumn(own, self.columns[-1].name) for own in self.source.shards(size)]

    def tolerating(self, strays: Strays) -> Source:
        own = copy(self)
        own.source = self.source.tolerating(strays)
        return own
