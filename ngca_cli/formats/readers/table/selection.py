"""Which columns are features, which are carried along, and which are left out."""

import difflib
import re
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ngca_cli.base.limits import MAX_FEATURES
from ngca_cli.base.wording import counted, quoted, quoted_list
from ngca_cli.errors import Code, NgcaError, UsageError
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import ADDED_KINDS, Kind, Source

RANGE = re.compile(r"([0-9]{1,18})(?:(-)([0-9]{0,18}))?")
MOST_COMMAS = 30  # within a name
CARRIED_KINDS = set(Kind) - {Kind.NUMBER, Kind.EMPTY, Kind.ASIDE, Kind.OTHER}


@dataclass(frozen=True)
class Selection:
    """Positions among a source's columns."""

    features: list[int]
    label: int | None
    excluded: list[int]
    group: int | None = None  # of --center-by
    kept: Sequence[int] = ()
    time: int | None = None
    optional: Sequence[
        int
    ] = ()  # features that may lack values, by their places among the features
    reads_optional: bool = False  # if not, they are given as missing

    def carried_columns(self, source: Source) -> list[int]:
        """What `project` carries: the label, then the text and index columns."""
        taken = {*self.features, *self.excluded, self.label}
        named = {self.group, self.time, *self.kept}
        others = [
            j
            for j, column in enumerate(source.columns)
            if (column.kind in CARRIED_KINDS or j in named) and j not in taken
        ]
        return others if self.label is None else [self.label, *others]

    def left_out(self, source: Source) -> dict[str, list[str]]:
        """For each reason, the names of the columns that are no features."""
        reasons: dict[str, list[str]] = {}
        features, excluded = set(self.features), set(self.excluded)
        for j, column in enumerate(source.columns):
            if j not in features and column.kind not in (*ADDED_KINDS, Kind.CODED):
                reason = "not chosen" if column.kind == Kind.NUMBER else column.kind.value
                reason = "--keep" if j in self.kept else reason
                roles = {self.time: "the time", self.group: "the groups", self.label: "the label"}
                reason = roles.get(j, reason)
                reasons.setdefault("--exclude" if j in excluded else reason, []).append(column.name)
        return reasons


def resolve(spec: str | Sequence[str | int] | None, source: Source, option: str) -> list[int]:
    """The positions of the columns that `spec` lists, each once.

    A string holds names, numbers from 1 and ranges, and a name wins over a number. In a sequence,
    which comes from Python, an integer is always a position from 0.
    """
    if spec is None:
        return []
    if not isinstance(spec, str):
        return list(dict.fromkeys(j for item in spec for j in _resolve_item(item, source, option)))
    positions = {column.name: j for j, column in enumerate(source.columns)}
    found: list[int] = []
    for item in items(spec, {*positions, *source.removed}):
        item = item if item in positions else item.strip()
        if not item:
            raise UsageError(f"{option} has an empty entry: {quoted(spec)}.")
        if item in positions:
            found.append(positions[item])
        elif option == "--exclude" and item in source.removed:
            continue
        elif match := RANGE.fullmatch(item):
            first = int(match[1])
            last = int(match[3] or len(positions)) if match[2] else first
            if first == 0 or (match[3] and last < first):
                raise UsageError(f"{option} {item}: columns count from 1, and ranges run upward.")
            if max(first, last) > len(positions):
                width = counted(len(positions), "column")
                raise UsageError(f"{option} {item}: {source.origin.name} has {width}.")
            found += range(first - 1, last)
        elif elements := [j for name, j in positions.items() if name.startswith(f"{item}[")]:
            found += elements
        else:
            close = difflib.get_close_matches(item, list(positions)[:2000], 1)
            hint = (
                f"Did you mean {quoted(close[0])}?"
                if close
                else f"It has {quoted_list(positions)}."
            )
            raise UsageError(f"{option}: {source.origin.name} has no column {quoted(item)}.", hint)
    return list(dict.fromkeys(found))


def _resolve_item(item: str | int, source: Source, option: str) -> list[int]:
    if isinstance(item, str):
        return resolve(item, source, option)
    if not 0 <= item < len(source.columns):
        width = counted(len(source.columns), "column")
        raise UsageError(f"{option} has the position {item}, and {source.origin.name} has {width}.")
    return [item]


def items(spec: str, names: Container[str]) -> Iterator[str]:
    """Split at commas, except those within a name."""
    parts = spec.split(",")
    while parts:
        lengths = range(min(len(parts), MOST_COMMAS + 1), 1, -1)
        length = next((n for n in lengths if ",".join(parts[:n]) in names), 1)
        yield ",".join(parts[:length])
        del parts[:length]


def spelled(columns: list[int], source: Source) -> str | None:
    """A list that `resolve` reads as just these: of names if a screen can show them, or numbers."""
    names = [source.columns[j].name for j in columns]
    for spec in (",".join(names), ",".join(str(j + 1) for j in columns)):
        with suppress(UsageError):
            if spec.isprintable() and resolve(spec, source, "") == columns:
                return spec
    return None


def one_column(spec: str | None, source: Source, option: str) -> int | None:
    named = resolve(spec, source, option)
    if len(named) > 1:
        raise UsageError(f"{option} takes one column, and {quoted(str(spec))} is {len(named)}.")
    return next(iter(named), None)


def choose_label(source: Source, spec: str | None) -> int | None:
    built_in = [j for j, column in enumerate(source.columns) if column.kind == Kind.LABEL]
    named = one_column(spec, source, "--label")
    if built_in and named is not None and built_in != [named]:
        raise UsageError("A LIBSVM file's label is its own first field.", "Leave --label out.")
    return next(iter(built_in), named)


def select(source: Source, options: ReadOptions) -> Selection:
    """The columns' roles. By default, the features are the numeric columns other than the label."""
    label = choose_label(source, options.label)
    excluded = resolve(options.exclude, source, "--exclude")
    chosen = resolve(options.columns, source, "--columns") or [
        j for j, column in enumerate(source.columns) if column.kind == Kind.NUMBER
    ]
    group, kept = (
        one_column(options.center_by, source, "--center-by"),
        resolve(options.keep, source, "--keep"),
    )
    time = one_column(options.time, source, "--time")
    unwanted = {label, group, time, *excluded, *kept}
    unwanted |= {*source.coded_from.values()} - {*source.coded_from}
    features = [
        j
        for j in dict.fromkeys([*chosen, *source.coded_from])
        if j not in unwanted and source.columns[j].kind not in ADDED_KINDS
    ]
    return Selection(features, label, excluded, group, kept, time)


def check_features(selection: Selection, source: Source) -> None:
    if not selection.features:
        reasons = selection.left_out(source).items()
        found = "; ".join(f"{quoted_list(names, 4)} ({reason})" for reason, names in reasons)
        raise NgcaError(
            Code.NO_TABLE,
            f"{source.origin.name} has no numeric columns to use. Read as {source.description}, it "
            f"has {found or 'none'}.",
            "See --delimiter, --decimal and --columns; or for columns of words, --categories all.",
        )
    if len(selection.features) > MAX_FEATURES:
        raise NgcaError(
            Code.PAST_LIMIT,
            f"{source.origin.name} has {len(selection.features):,} features; the limit is "
            f"{MAX_FEATURES:,}.",
            "Choose some with --columns, or see --transpose.",
        )
