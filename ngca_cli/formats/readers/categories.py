"""--categories: finds each column's levels, and offers them as columns of numbers."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from ngca_cli.base.category import Category
from ngca_cli.base.limits import FEWEST_ROWS_PER_LEVEL, MAX_LEVELS
from ngca_cli.base.wording import quoted, quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.core.compact import is_sparse
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError, UsageError
from ngca_cli.formats.arrow import as_strings
from ngca_cli.formats.readers.added_columns import WithColumns
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import ADDED_KINDS, Batch, Column, Kind, Source, natural_key
from ngca_cli.formats.readers.stored import side_by_side
from ngca_cli.formats.readers.table.levels import Spelling, distinct_cells
from ngca_cli.formats.readers.table.selection import resolve, select
from ngca_cli.formats.readers.text.sniff import DATE
from ngca_cli.formats.readers.text.units import are_amounts

ALL = "all"
WORDS = (Kind.TEXT, Kind.CATEGORY, Kind.PARTITION)
MOST_NAMED = 20  # new levels


@dataclass
class Coding:
    """The categories of a table, and what all its files have shown of their cells."""

    categories: Sequence[Category]
    spellings: dict[str, Spelling]  # by the columns' names
    doubts: list[Message] = field(default_factory=list)
    new_levels: dict[str, set[str]] = field(default_factory=dict)

    @classmethod
    def of_known(cls, categories: Sequence[Category], na_values: Sequence[str]) -> "Coding":
        return cls(
            categories, {c.column: Spelling(c.is_verbatim, c.levels, na_values) for c in categories}
        )

    @property
    def notes(self) -> list[str]:
        return [
            f"Took {quoted_list(sorted(spelling.missing_words))} in {quoted(name)} as missing. "
            "To keep such a word as a level, name the column in --verbatim."
            for name, spelling in self.spellings.items()
            if spelling.missing_words
        ]

    @property
    def warnings(self) -> list[Message]:
        warnings = [*self.doubts]
        for name, spelling in self.spellings.items():
            warnings += spelling.warnings(name)
        for name, levels in self.new_levels.items():
            cause = (
                f"{quoted(name)} has levels that the model has not met, and each counts as none "
                f"of the known levels: {quoted_list(sorted(levels), 4)}."
            )
            warnings.append(Message(Code.NEW_LEVELS, cause))
        return warnings


def find_categories(sources: list[Source], options: ReadOptions, runtime: Runtime) -> Coding:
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
    spellings = {
        j: Spelling(
            all(source.columns[_place(source, first, j)].is_verbatim for source in sources),
            na_values=options.na_values,
        )
        for j in sorted(chosen)
    }
    # A footer is known by its numbers, so one column of those is read too.
    numbers = [j for j in selection.features if first.columns[j].kind == Kind.NUMBER][:1]
    found, n_rows = _levels(sources, spellings, numbers, is_all, runtime)
    amounts = [j for j, levels in found.items() if is_all and _are_amounts(levels)]
    kept = [j for j, levels in found.items() if levels]
    if is_all:
        most = min(max(n_rows / FEWEST_ROWS_PER_LEVEL, 2), MAX_LEVELS)
        kept = [j for j in kept if 1 < len(found[j]) <= most and j not in amounts]
        # A typed file may hold its dates as text.
        kept = [j for j in kept if not all(map(DATE.fullmatch, found[j]))]
    return Coding(
        [_category(first, j, found[j], spellings[j]) for j in kept],
        {first.columns[j].name: spellings[j] for j in kept},
        [_on_amounts(first.columns[j].name, min(found[j])) for j in amounts],
    )


def _levels(
    sources: list[Source],
    spellings: dict[int, Spelling],
    numbers: list[int],
    may_have_more: bool,
    runtime: Runtime,
) -> tuple[dict[int, set[str]], int]:
    """Each column's levels, until there are too many, and the number of rows."""
    first, found, n_rows = sources[0], {j: set[str]() for j in spellings}, 0
    runtime.progress.start("Finding the categories' levels")
    for source in sources if found else ():
        places, counted = ([_place(source, first, j) for j in some] for some in (found, numbers))
        for batch in source.tolerating({}).compact_batches(counted, places, runtime):
            n_rows += len(batch)
            for (j, levels), place, cells in zip(found.items(), places, batch.carried, strict=True):
                if len(levels) > MAX_LEVELS:
                    continue
                for text in as_strings(cells).unique()[: 2 * MAX_LEVELS].to_pylist():
                    if (level := spellings[j].level(text, source.columns[place])) is not None:
                        levels.add(level)
                if len(levels) > MAX_LEVELS and not may_have_more:
                    raise _too_many(first.columns[j].name)
    return found, n_rows


def _are_amounts(levels: set[str]) -> bool:
    """With only two amounts, the levels say all that the numbers would."""
    return len(levels) > 2 and are_amounts(levels)


def _on_amounts(name: str, example: str) -> Message:
    cause = f"{quoted(name)} was left out: it holds numbers with a unit, such as {quoted(example)}."
    remedy = (
        "To use it as a number, remove the unit from its cells. To use each value as a level, name "
        "the column in --categories."
    )
    return Message(Code.DOUBTFUL_READING, cause, remedy)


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
        Code.PAST_LIMIT, cause, "If it is an id, leave it out. Otherwise, merge its rare levels."
    )


def _category(source: Source, j: int, levels: set[str], spelling: Spelling) -> Category:
    column = source.columns[j]
    declared = (spelling.level(text, column) for text in source.ordered_levels(j))
    ranked = [level for level in dict.fromkeys(declared) if level is not None]
    if levels <= {*ranked}:
        return Category(column.name, ranked, True, spelling.is_verbatim)
    in_order = sorted(levels, key=lambda level: (natural_key(level), level))
    return Category(column.name, in_order, False, spelling.is_verbatim)


class WithCategories(WithColumns):
    """A source with a column of 0 and 1 added for each level. A rank takes its column's place.

    A level that is not known counts as none of them, or as the middle rank.
    """

    def __init__(self, source: Source, coding: Coding) -> None:
        super().__init__(source, [])
        self.coding, self.categories = coding, (categories := coding.categories)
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
                    other = quoted(self.columns[places[name]].name)
                    cause = (
                        f"A level of {quoted(category.column)} would be named {quoted(name)}, and "
                        f"the column {other} of {source.origin.name} has taken that name already."
                    )
                    raise NgcaError(Code.COLUMN_MISMATCH, cause, "Rename one of the two columns.")
                places[name] = j
                self.coded[len(self.columns)] = number, level
                self.columns.append(Column(name))
        self.coded_from = {j: self.places[number] for j, (number, _) in self.coded.items()}

    @property
    def notes(self) -> Any:  # type: ignore[override]
        return [*self.source.notes, *self.coding.notes]

    @property
    def warnings(self) -> Any:  # type: ignore[override]
        return [*self.source.warnings, *self.coding.warnings]

    def compact_batches(
        self, features: list[int], carried: list[int], runtime: Runtime
    ) -> Iterator[Batch]:
        plain, coded = (
            [j for j in features if j not in self.coded],
            [j for j in features if j in self.coded],
        )
        used = sorted({self.coded[j][0] for j in coded})
        if any(j >= len(self.source.columns) for j in carried):
            raise UsageError("A level is not a column of the file. Name its category instead.")
        read = list(dict.fromkeys([*carried, *(self.places[number] for number in used)]))
        order = np.argsort(np.argsort([j in self.coded for j in features], kind="stable"))
        for batch in self.source.compact_batches(plain, read, runtime):
            cells = dict(zip(read, batch.carried, strict=True))
            blocks = {k: self._numbers(k, cells[self.places[k]]) for k in used}
            columns = [blocks[k][:, [level]] for k, level in map(self.coded.__getitem__, coded)]
            values = side_by_side([batch.values, *columns])[:, order]
            values = values if is_sparse(values) else np.ascontiguousarray(values)
            yield replace(batch, values=values, carried=[cells[j] for j in carried])

    def _numbers(self, number: int, cells: pa.Array) -> Array:
        """(n, the category's features), NaN for a blank."""
        category, column = self.categories[number], self.columns[self.places[number]]
        (texts, places), count = distinct_cells(cells), len(category.levels)
        known = np.arange(count, dtype=float)[:, None] if category.is_ordered else np.eye(count)
        rows = dict(zip(category.levels, known, strict=True))
        other = known.mean(axis=0) * category.is_ordered
        table = np.full((len(texts), len(other)), np.nan)
        for k, text in enumerate(texts):
            if (level := self.coding.spellings[category.column].level(text, column)) is None:
                continue
            table[k] = rows.get(level, other)
            if level not in rows:
                new = self.coding.new_levels.setdefault(category.column, set())
                if len(new) < MOST_NAMED:
                    new.add(level)
        return table[places]

    def shards(self, size: int) -> Sequence[Source]:
        shards = list[Source]()
        for part in self.source.shards(size):
            shards.append(shard := copy(self))
            shard.source, shard.n_rows, shard.metadata = part, part.n_rows, None
        return shards
