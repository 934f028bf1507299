"""--categories: finds each column's levels, and offers them as columns of numbers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from ngca_cli.base.category import Category
from ngca_cli.base.limits import MAX_LEVELS
from ngca_cli.base.wording import quoted, quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.core.compact import is_sparse
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError, UsageError
from ngca_cli.formats.arrow import as_matrix, as_text
from ngca_cli.formats.readers.added_columns import WithColumns
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import ADDED_KINDS, Batch, Column, Kind, Source, natural_key
from ngca_cli.formats.readers.stored import side_by_side
from ngca_cli.formats.readers.table.groups import one_spelling
from ngca_cli.formats.readers.table.selection import resolve, select
from ngca_cli.formats.readers.text.cells import is_missing
from ngca_cli.formats.readers.text.sniff import DATE

ALL = "all"
WORDS = (Kind.TEXT, Kind.CATEGORY, Kind.PARTITION)
FEWEST_ROWS_PER_LEVEL = 3  # with fewer, the words are ids or free text
MOST_NAMED = 20  # new levels


def level_of(text: str, na_values: Sequence[str]) -> str | None:
    """A cell's level, or None for a blank. Among words, "none" is an answer like any other."""
    level = one_spelling(normalize("NFC", text))
    is_blank = is_missing(level) and level.lower() != "none"
    return None if is_blank or level in map(one_spelling, na_values) else level


def find_categories(
    sources: list[Source], options: ReadOptions, runtime: Runtime
) -> list[Category]:
    """One pass, which ends early if a named column has too many levels."""
    first, selection = sources[0], select(sources[0], options)
    taken = {selection.label, selection.group, selection.time, *selection.excluded, *selection.kept}
    is_all = options.categories == ALL and all(column.name != ALL for column in first.columns)
    if is_all:
        pool = resolve(options.columns, first, "--columns") or range(len(first.columns))
        chosen = [j for j in pool if first.columns[j].kind in WORDS and j not in taken]
    else:
        chosen = resolve(options.categories, first, "--categories")
    if wrong := [j for j in chosen if j in taken or first.columns[j].kind in ADDED_KINDS]:
        names = quoted_list(first.columns[j].name for j in wrong)
        raise UsageError(
            f"--categories cannot make features of {names}: another option adds or takes them."
        )
    found, n_rows = {j: set[str]() for j in sorted(chosen)}, 0
    # A footer is known by its numbers, so one column of those is read too.
    numbers = [j for j in selection.features if first.columns[j].kind == Kind.NUMBER][:1]
    runtime.progress.start("Finding the categories' levels")
    for source in sources if found else ():
        word_places, counted = (
            [_place(source, first, j) for j in some] for some in (found, numbers)
        )
        read = [*found]
        for batch in source.tolerating({}).compact_batches(counted, word_places, runtime):
            n_rows += len(batch)
            for j, cells in zip(read, batch.carried, strict=True):
                if j in found:
                    texts = as_text(cells).unique()[: 2 * MAX_LEVELS].to_pylist()
                    found[j] |= {*filter(None, (level_of(t, options.na_values) for t in texts))}
            for j in [j for j, levels in found.items() if len(levels) > MAX_LEVELS]:
                if not is_all:
                    raise _too_many(first.columns[j].name)
                del found[j]
    most = max(n_rows / FEWEST_ROWS_PER_LEVEL, 2) if is_all else MAX_LEVELS
    if is_all:  # a typed file may hold its dates as text
        found = {j: levels for j, levels in found.items() if not all(map(DATE.fullmatch, levels))}
    return [
        _category(first, j, levels) for j, levels in found.items() if is_all < len(levels) <= most
    ]


def _place(source: Source, first: Source, j: int) -> int:
    names = [column.name for column in source.columns]
    if not (source.named and first.named) and len(names) == len(first.columns):
        return j
    if (name := first.columns[j].name) not in names:
        raise NgcaError(Code.COLUMN_MISMATCH, f"{source.origin.name} lacks {quoted(name)}.")
    return names.index(name)


def _too_many(name: str) -> NgcaError:
    cause = f"{quoted(name)} has more levels than the limit of {MAX_LEVELS} for --categories."
    return NgcaError(
        Code.PAST_LIMIT, cause, "If it is an id, leave it out; else join its rare levels."
    )


def _category(source: Source, j: int, levels: set[str]) -> Category:
    ranked = [
        *dict.fromkeys(one_spelling(normalize("NFC", level)) for level in source.ordered_levels(j))
    ]
    if ranked and levels <= {*ranked}:
        return Category(source.columns[j].name, ranked, is_ordered=True)
    return Category(
        source.columns[j].name, sorted(levels, key=lambda level: (natural_key(level), level))
    )


class WithCategories(WithColumns):
    """A source with a column of 0 and 1 added for each level. A rank takes its column's place.

    A level that is not known counts as none of them, or as the middle rank.
    """

    def __init__(
        self, source: Source, categories: Sequence[Category], na_values: Sequence[str]
    ) -> None:
        super().__init__(source, [])
        self.categories, self.na_values = categories, na_values
        self.unknown = defaultdict[str, set[str]](set)
        self.coded: dict[int, tuple[int, int]] = {}  # a feature's category, and its place in that
        places = {column.name: j for j, column in enumerate(source.columns)}
        if lacking := [category.column for category in categories if category.column not in places]:
            cause = f"{source.origin.name} lacks the model's {quoted_list(lacking)}."
            raise NgcaError(Code.COLUMN_MISMATCH, cause)
        self.places = [places[category.column] for category in categories]
        for number, (category, j) in enumerate(zip(categories, self.places, strict=True)):
            kind = Kind.NUMBER if category.is_ordered else Kind.CODED
            self.columns[j] = replace(self.columns[j], kind=kind)
            if category.is_ordered:
                self.coded[j] = number, 0
                continue
            for level, name in enumerate(category.features):
                if name in places:
                    cause = f"{source.origin.name} has a column {quoted(name)} already."
                    raise NgcaError(Code.COLUMN_MISMATCH, cause, "Rename it.")
                self.coded[len(self.columns)] = number, level
                self.columns.append(Column(name))
        self.coded_from = {j: self.places[number] for j, (number, _) in self.coded.items()}

    @property
    def warnings(self) -> Any:  # type: ignore[override]
        causes = (
            f"{quoted(name)} has levels that the model has not met, which count as none of its "
            f"own: {quoted_list(sorted(levels), 4)}."
            for name, levels in self.unknown.items()
        )
        return [*self.source.warnings, *(Message(Code.NEW_LEVELS, cause) for cause in causes)]

    def compact_batches(
        self, features: list[int], carried: list[int], runtime: Runtime
    ) -> Iterator[Batch]:
        plain, coded = (
            [j for j in features if j not in self.coded],
            [j for j in features if j in self.coded],
        )
        used = sorted({self.coded[j][0] for j in coded})
        if any(j >= len(self.source.columns) for j in carried):
            raise UsageError("A level is no column of the file; name its category instead.")
        read = list(dict.fromkeys([*carried, *(self.places[number] for number in used)]))
        order = np.argsort(np.argsort([j in self.coded for j in features], kind="stable"))
        for batch in self.source.compact_batches(plain, read, runtime):
            cells = dict(zip(read, batch.carried, strict=True))
            blocks = {k: self._numbers(self.categories[k], cells[self.places[k]]) for k in used}
            columns = [blocks[k][:, [level]] for k, level in map(self.coded.__getitem__, coded)]
            values = side_by_side([batch.values, *columns])[:, order]
            values = values if is_sparse(values) else np.ascontiguousarray(values)
            yield replace(batch, values=values, carried=[cells[j] for j in carried])

    def _numbers(self, category: Category, cells: pa.Array) -> Array:
        """(n, its features), NaN for a blank."""
        encoded, count = as_text(cells).dictionary_encode(), len(category.levels)
        known = np.arange(count, dtype=float)[:, None] if category.is_ordered else np.eye(count)
        rows = dict(zip(category.levels, known, strict=True))
        other = known.mean(axis=0) * category.is_ordered
        table = np.full((len(encoded.dictionary), len(other)), np.nan)
        for k, text in enumerate(encoded.dictionary.to_pylist()):
            if (level := level_of(text, self.na_values)) is not None:
                table[k] = rows.get(level, other)
                if level not in rows and len(self.unknown[category.column]) < MOST_NAMED:
                    self.unknown[category.column].add(level)
        return table[as_matrix([encoded.indices])[:, 0].astype(np.int64)]

    def shards(self, size: int) -> Sequence[Source]:
        shards = list[Source]()
        for part in self.source.shards(size):
            shards.append(shard := copy(self))
            shard.source, shard.n_rows, shard.metadata = part, part.n_rows, None
        return shards
