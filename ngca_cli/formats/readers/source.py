"""What every reader offers: columns, and their rows in batches."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import zip_longest
from types import MappingProxyType
from typing import Any

import pyarrow as pa

from ngca_cli.base.category import Category
from ngca_cli.base.limits import MAX_COLUMNS
from ngca_cli.base.wording import quoted
from ngca_cli.core.compact import Compact, is_sparse
from ngca_cli.engine.rows import block_rows, dense_blocks, numbered
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.formats.arrow import is_string
from ngca_cli.formats.streams import Origin

BATCH_CELLS = 1 << 19

Strays = dict[tuple[int, int], str]  # words among numbers, by their line and column


class Kind(Enum):
    """What a column holds. Only numbers are features unless asked for; the values say why."""

    NUMBER = "a number"
    LABEL = "the label"
    TEXT = "text"
    CODE = "zero-padded codes"
    CATEGORY = "categories"
    CODED = "a category whose levels are the features"
    DATE = "dates"
    DURATION = "durations, in days"
    FLAG = "flags or errors of other columns"
    INDEX = "an index"
    PARTITION = "a partition key"
    FILE = "the file's name"
    METADATA = "from --metadata"
    EMPTY = "empty"
    ASIDE = "beside the matrix"
    OTHER = "neither numbers nor text"


ADDED_KINDS = (Kind.FILE, Kind.METADATA)  # not stored in the file, and never features


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = Kind.NUMBER
    dtype: pa.DataType | None = None  # with which it is carried, where the file declares one
    has_twin: bool = False  # another has the same name in the file, so only order tells them apart
    is_named_verbatim: bool = False  # by --verbatim
    field_metadata: tuple[tuple[bytes, bytes], ...] = ()  # what pandas or polars add to its type

    @property
    def is_verbatim(self) -> bool:
        """Whether its cells are strings that mean what they say, as "NA" and "3.10" may."""
        return self.is_named_verbatim or (self.dtype is not None and is_string(self.dtype))


@dataclass(frozen=True)
class Batch:
    values: Compact  # rows × features, NaN where missing; sparse only from `compact_batches`
    carried: list[pa.Array]
    place: Callable[[int], str]  # for messages: a row's place in its file, such as "line 7"
    share: float  # of the file, for progress
    file: int = 0  # a table says which of its files, and how many of that one's rows came before
    first_row: int = 0

    def __len__(self) -> int:
        return int(self.values.shape[0])

    def dense_parts(self) -> Iterator["Batch"]:
        if not is_sparse(self.values):
            yield self
            return
        for part, first in numbered(dense_blocks(self.values)):

            def place(row: int, first: int = first) -> str:
                return self.place(first + row)

            carried = [column[first : first + len(part)] for column in self.carried]
            yield Batch(part, carried, place, self.share * len(part) / len(self))


@dataclass(frozen=True)
class Indexing:
    """What a LIBSVM file does not say of itself."""

    base: int
    width: int


class Source(ABC):
    """One file. Apart from a pipe it holds nothing open, so it can be sent to a worker."""

    origin: Origin
    description: str
    columns: list[Column]
    named: bool  # whether the names are the file's own
    n_rows: int | None = None  # known where reading again is as cheap as a spill
    notes: Sequence[str] = ()
    warnings: Sequence[Message] = ()
    lacks_kinds = False  # only values could show what the columns hold, and there are none
    is_columnar = False  # one column can be read without the others
    is_sparse = False  # its rows are never held dense
    removed: Collection[str] = ()  # stored columns that --exclude has dealt with already
    metadata: Any = None  # the `Metadata` that rides along with it
    absent: Sequence[Column] = ()  # features that it lacks, and gives as missing
    categories: Sequence[Category] = ()
    coding: Any = None  # the `Coding` that found them, or that reads them
    coded_from: Mapping[int, int] = MappingProxyType({})  # the column behind a category's feature
    index_base: int | None = None  # only LIBSVM has one

    def add_partitions(self, folders: tuple[str, ...]) -> None:  # noqa: B027
        """`folders` lie between a data set's directory and this file, and may be `key=value`."""

    def ordered_levels(self, column: int) -> list[str]:
        """Rising, if the file declares an order for them."""
        return []

    def tolerating(self, strays: Strays) -> "Source":
        """The same file, in which a word among numbers is noted and read as missing."""
        return self

    @abstractmethod
    def batches(self, features: list[int], carried: list[int], runtime: Runtime) -> Iterator[Batch]:
        """The columns at these positions."""

    def compact_batches(
        self, features: list[int], carried: list[int], runtime: Runtime
    ) -> Iterator[Batch]:
        """Like `batches`, but with sparse values where the file has them."""
        return self.batches(features, carried, runtime)

    @abstractmethod
    def shards(self, size: int) -> Sequence["Source"]:
        """Consecutive parts of about `size` bytes, which can be read independently."""


def batch_rows(width: int) -> int:
    """Whole blocks where they fit, which then need no copy."""
    rows, block = BATCH_CELLS // max(width, 1), block_rows(max(width, 1))
    return rows // block * block or (
        block if block * width <= 2 * BATCH_CELLS else max(rows, min(256, block))
    )


def check_width(width: int, origin: Origin, advice: str = "") -> None:
    if width > MAX_COLUMNS:
        raise NgcaError(
            Code.PAST_LIMIT,
            f"{origin.name} has {width:,} columns; the limit is {MAX_COLUMNS:,}.",
            advice,
        )


class CompactSource(Source):
    """One whose rows may be sparse. It gives `compact_batches`, and the dense ones follow."""

    def batches(self, features: list[int], carried: list[int], runtime: Runtime) -> Iterator[Batch]:
        for batch in self.compact_batches(features, carried, runtime):
            yield from batch.dense_parts()


def default_name(position: int) -> str:
    return f"x{position + 1}"


def distinct_names(names: Iterable[str]) -> list[str]:
    """Repeats get a suffix, as in pandas: a, a.1, a.2."""
    names = list(names)
    taken, repeats, result = set(names), dict[str, int](), []
    for name in names:
        unique = name
        if name in repeats:
            while unique in taken:
                repeats[name] += 1
                unique = f"{name}.{repeats[name]}"
            taken.add(unique)
        repeats.setdefault(name, 0)
        result.append(unique)
    return result


def make_columns(
    names: Iterable[str], kinds: Iterable[Kind], dtypes: Iterable[pa.DataType | None] = ()
) -> list[Column]:
    names = list(names)
    counts = Counter(names)
    twins = [counts[name] > 1 for name in names]
    return [Column(*fields) for fields in zip_longest(distinct_names(names), kinds, dtypes, twins)]


def check_twins(source: Source, matched: Sequence[int], other: str) -> None:
    """`matched` are its columns in the `other`'s order. Twins can only be matched in place."""
    twins = [source.columns[j].name for j in matched if source.columns[j].has_twin]
    if twins and list(matched) != sorted(matched):
        raise NgcaError(
            Code.COLUMN_MISMATCH,
            f"{source.origin.name} has its columns in another order than {other}, and several "
            f"share the name {quoted(twins[0])}, so they cannot be matched.",
            "Give each a name of its own, or put them in the same order.",
        )


def natural_key(name: str) -> list[str | int]:
    """Sorts part-2 before part-10."""
    return [int(p) if i % 2 else p for i, p in enumerate(re.split(r"([0-9]+)", name))]
