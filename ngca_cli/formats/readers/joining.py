"""Finds the ids that the data and its --metadata share, and joins their rows by those."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import pyarrow as pa

from ngca_cli.base.wording import counted, listed, quoted, quoted_list
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError, UsageError
from ngca_cli.formats.readers.source import Column, Kind, Source
from ngca_cli.formats.readers.table.levels import distinct_cells, one_spelling, unguarded
from ngca_cli.formats.readers.table.selection import items
from ngca_cli.formats.readers.text.cells import any_number

Cells = list[tuple[Column, pa.Array]]
Key = tuple[str, ...]  # a row's ids

BY_POSITION = "position"
WORDED = (Kind.TEXT, Kind.INDEX, Kind.CODE, Kind.CATEGORY)
FRACTION = re.compile(r"-?\d*\.\d*[1-9]\d*")
SURVEYED_ROWS = 1_000
NAMED_IDS = 3


@dataclass
class Join:
    sheet: str  # the metadata's name
    names: list[str]  # of the data's columns that hold the ids
    places: dict[Key, int]  # of the metadata's rows
    lacking: dict[int, int] = field(default_factory=dict)  # rows with no metadata, in each file
    examples: dict[str, None] = field(default_factory=dict)  # of their ids

    def places_in(self, source: Source) -> list[int]:
        names = [column.name for column in source.columns]
        if absent := [name for name in self.names if name not in names]:
            cause = f"{source.origin.name} lacks {quoted_list(absent)}, by which it is joined."
            raise NgcaError(Code.COLUMN_MISMATCH, cause)
        return [*map(names.index, self.names)]

    def rows(self, ids: Cells) -> pa.Array:
        """The metadata's row for each row of the data, or null."""
        keys = _keys(ids)
        for key in keys:
            if key not in self.places and len(self.examples) < NAMED_IDS:
                self.examples[", ".join(key)] = None
        return pa.array([*map(self.places.get, keys)], pa.int64())

    @property
    def note(self) -> str:
        return (
            f"Joined {self.sheet} to the rows by {quoted_list(self.names)}. --join-by "
            f"{BY_POSITION} matches it by position instead."
        )

    @property
    def warnings(self) -> list[Message]:
        if not (count := sum(self.lacking.values())):
            return []
        cause = (
            f"{self.sheet} lacks the ids of {counted(count, 'row')}, such as "
            f"{quoted_list(self.examples)}, so their metadata is empty."
        )
        return [Message(Code.UNMATCHED_IDS, cause, "Check that both tables spell them alike.")]


def find_join(
    sheet: str, table: Cells, data: Source, join_by: str | None
) -> tuple[Join | None, list[Message]]:
    """The join; or None if the rows go by position, and then any warning that they may not.

    An id tells the metadata's rows apart, and the data has it too: under the same name, or as words
    under any name. Columns of the same names may also do that together, as subject and visit do.
    """
    theirs = {column.name: (column, cells) for column, cells in table}
    ours = {column.name: j for j, column in enumerate(data.columns) if data.named}
    if join_by == BY_POSITION and BY_POSITION not in theirs.keys() & ours.keys():
        return None, []
    if join_by is not None:
        return _as_told(sheet, theirs, ours, [*items(join_by, theirs)]), []

    head = _head(data, sorted({*_worded(data), *(ours[name] for name in theirs if name in ours)}))
    shared = [
        name for name in theirs if name in ours and name in head and not _has_fractions(head[name])
    ]
    worded = [name for name in head if _is_words(head[name])]
    pairs = [([name], [name]) for name in shared]
    pairs += [([a], [b]) for a, b in product(worded, theirs) if a != b]
    pairs += [(shared, shared)] if len(shared) > 1 else []
    best, best_merit = None, (False, 0.0, False)
    for names, their_names in pairs:
        ids = [theirs[name] for name in their_names]
        if not _may_be_ids(ids) or (places := _places(ids)) is None:
            continue
        keys = _keys([head[name] for name in names])
        share = sum(key in places for key in keys) / len(keys)
        # Both tables may have been given new row numbers, so any other id comes before those.
        merit = not _counts_rows(places), share, names == their_names
        if share > (0 if names == their_names else 0.5) and (not best or merit > best_merit):
            best, best_merit = Join(sheet, names, places), merit
    return best, [] if best else _doubts(sheet, [(head[name], theirs[name]) for name in shared])


def _as_told(
    sheet: str, theirs: dict[str, tuple[Column, pa.Array]], ours: dict[str, int], names: list[str]
) -> Join:
    if wrong := [name for name in names if name not in theirs or name not in ours]:
        cause = f"--join-by takes columns that both tables have, and not {quoted_list(wrong)}."
        raise UsageError(cause)
    if (places := _places([theirs[name] for name in names])) is None:
        cause = f"Several rows of {sheet} have the same {quoted_list(names)}."
        raise NgcaError(
            Code.COLUMN_MISMATCH, cause, "Add a column to --join-by that tells them apart."
        )
    return Join(sheet, names, places)


def _worded(data: Source) -> list[int]:
    return [j for j, column in enumerate(data.columns) if column.kind in WORDED]


def _head(data: Source, columns: list[int]) -> dict[str, tuple[Column, pa.Array]]:
    """The first cells of these columns, by name."""
    columns = [j for j in columns if data.columns[j].kind != Kind.OTHER]
    if not columns:
        return {}
    with data.origin.peeking():
        batch = next(filter(len, data.compact_batches([], columns, Runtime())), None)
    return {
        data.columns[j].name: (data.columns[j], cells[:SURVEYED_ROWS])
        for j, cells in zip(columns, batch.carried if batch else (), strict=False)
    }


def _keys(ids: Cells) -> list[Key]:
    spelled = []
    for column, cells in ids:
        texts, places = distinct_cells(cells)
        names = [_spelled(text or "", column) for text in texts]
        spelled.append([names[place] for place in places.tolist()])
    return list(zip(*spelled, strict=True))


def _spelled(text: str, column: Column) -> str:
    """The same id may be 7 in one table and 7.0 in another. But 7.1 and 7.10 are two."""
    text = text.strip() if column.dtype else unguarded(text)
    return text if FRACTION.fullmatch(text) else one_spelling(text) or text


def _places(ids: Cells) -> dict[Key, int] | None:
    """Each id's row, or None if an id has several. Rows with no id are passed over."""
    named = [(key, row) for row, key in enumerate(_keys(ids)) if any(key)]
    places = dict(named)
    return places if len(places) == len(named) else None


def _may_be_ids(ids: Cells) -> bool:
    """A quick look at the first rows, which rules out most columns."""
    return _places([(column, cells[:SURVEYED_ROWS]) for column, cells in ids]) is not None


def _has_fractions(ids: tuple[Column, pa.Array]) -> bool:
    """Whether it holds measurements, which two tables may round differently."""
    is_number = ids[0].kind not in WORDED
    return is_number and any(FRACTION.fullmatch(key[0]) for key in _keys([ids]))


def _is_words(ids: tuple[Column, pa.Array]) -> bool:
    return ids[0].kind == Kind.CODE or any(any_number(key[0]) is None for key in _keys([ids]))


def _counts_rows(places: dict[Key, int]) -> bool:
    return any(all(key == (str(row + start),) for key, row in places.items()) for start in (0, 1))


def _doubts(sheet: str, shared: Sequence[Sequence[tuple[Column, pa.Array]]]) -> list[Message]:
    """Rows that go by position should agree in the columns that both tables have."""
    differing = [
        quoted(ours[0].name)
        for ours, (column, cells) in shared
        if _keys([ours])[: len(cells)] != _keys([(column, cells[: len(ours[1])])])
    ]
    if not differing:
        return []
    cause = (
        f"{sheet} was matched by position, since it shares no id with the data. But the two "
        f"tables differ in {listed(differing)}, so rows may have got another's metadata."
    )
    remedy = f"Give both tables the same ids, or say --join-by {BY_POSITION} if the order is right."
    return [Message(Code.UNMATCHED_IDS, cause, remedy)]
