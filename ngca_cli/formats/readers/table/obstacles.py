"""After one bad cell: all that stands in the way of a table, and the options that get past it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from ngca_cli.base.choices import Missing
from ngca_cli.base.limits import NEARLY_EMPTY
from ngca_cli.base.wording import counted, listed, quoted, quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError, Refusal
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Kind, Strays
from ngca_cli.formats.readers.table import AlignedSource, Table
from ngca_cli.formats.readers.table.selection import resolve, spelled

SURVEYED_CELLS = 20_000_000  # past the first obstacle; a refusal should not take minutes
MOST_WORDS = 3  # a column with more kinds holds text, or numbers in a form that is not read
RARE = 0.01  # of the rows: so few odd values are slips, whatever they say
TELLING = re.compile(
    r"^(?!#).*[\d<>≤≥]"
)  # such a word holds a value, which filling would not honour
UNDETECTED = re.compile(
    r"(?i)n\.? ?[dq]\.?|<? ?b?(lo[dq]|[dq]l)|(not |un)detect\w*|[<≤] ?(\d*\.?\d+)"
)
MOST_INVENTED = 0.5  # of the cells, or of the columns left out, on our advice
NAMED_COLUMNS = 6


@dataclass
class Census:
    blank: Array  # for each feature, with the cells that hold words
    least: Array  # for each feature
    words: dict[int, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    n_rows: int = 0
    n_complete: int = 0
    n_void: int = 0  # rows without a number
    n_late_cells: int = 0
    fatal: NgcaError | None = None  # no option gets past it

    def add(self, input_file: AlignedSource, values: Array, strays: Strays) -> None:
        features = (
            {input_file.positions[j]: k for k, j in enumerate(input_file.features)}
            if strays
            else {}
        )
        for (_, column), word in strays.items():
            self.words[features[column]][word] += 1
        for word, value in (("inf", np.inf), ("-inf", -np.inf)):
            counts = np.sum(values == value, axis=0)
            for k in np.flatnonzero(counts).tolist():
                self.words[k][word] += int(counts[k])
        unusable = ~np.isfinite(values)
        self.blank += unusable.sum(axis=0)
        self.least = np.fmin(self.least, np.fmin.reduce(values, initial=np.inf))
        self.n_rows += len(values)
        self.n_complete += int(np.sum(~unusable.any(axis=1)))
        self.n_void += int(np.sum(unusable.all(axis=1)))
        self.n_late_cells += values.size * (self.n_complete < self.n_rows)


@contextmanager
def naming_every_obstacle(table: Table, options: ReadOptions) -> Iterator[None]:
    try:
        yield
    except NgcaError as first:
        fixable = first.code in (Code.MISSING_VALUE, Code.BAD_VALUE) and type(first) is NgcaError
        if not (
            fixable and all(input_file.source.origin.can_reread for input_file in table.inputs)
        ):
            raise
        census = _survey(table)
        if refusal := _offer_of_categories(table, census, options, first):
            raise refusal from first
        findings = _findings(table, census)
        fixes = _keeping_words(table, census, options) or _fixes(table, census, options)
        if not findings or (census.fatal and census.fatal.cause == first.cause):
            raise
        if not fixes:
            raise Refusal(first.message, findings) from first
        effect, changes = fixes
        raise Refusal(first.message, [*findings, effect], changes) from first


def _offer_of_categories(
    table: Table, census: Census, options: ReadOptions, first: NgcaError
) -> Refusal | None:
    """A refusal that offers --categories for columns that were named and hold no number at all."""
    source = table.first
    words = [
        j
        for j, blank in zip(table.selection.features, census.blank, strict=True)
        if source.columns[j].kind in (Kind.TEXT, Kind.CATEGORY) and blank == census.n_rows
    ]
    if (
        not words
        or (spec := spelled([*dict.fromkeys([*source.coded_from.values(), *words])], source))
        is None
    ):
        return None
    names = quoted_list(source.columns[j].name for j in words)
    effect = f"The command below makes a feature of each level of {names}."
    return Refusal(replace(first.message, remedy=""), [effect], {"--categories": spec})


def _keeping_words(
    table: Table, census: Census, options: ReadOptions
) -> tuple[str, dict[str, str]] | None:
    """As `_fixes`, where a category has a word such as NA, which filling would erase."""
    source = table.first
    spellings = source.coding.spellings if source.coding else {}
    words = {name: each.missing_words for name, each in spellings.items() if each.missing_words}
    places = [j for j, column in enumerate(source.columns) if column.name in words]
    spec = spelled([*resolve(options.verbatim, source, "--verbatim"), *places], source)
    if not words or spec is None or census.fatal or table.missing.action != Missing.ERROR:
        return None
    found = quoted_list(sorted(set().union(*words.values())))
    effect = (
        f"The command below keeps {found} as a level of {quoted_list(words)}. If it stands for a "
        "missing value, use --missing fill or --missing drop in place of --verbatim."
    )
    for input_file in table.inputs:  # so that the next survey finds what else is in the way
        columns = input_file.source.columns
        for j in (input_file.positions[j] for j in places):
            columns[j] = replace(columns[j], is_named_verbatim=True)
    more, changes = _fixes(table, _survey(table), options) or ("", {})
    more = more.replace("The command below", "It also", 1)
    return f"{effect} {more}".rstrip(), {"--verbatim": spec} | changes


def _survey(table: Table) -> Census:
    census = Census(np.zeros(len(table.names)), np.full(len(table.names), np.inf))
    try:
        for input_file in table.inputs:
            strays, features = Strays(), [input_file.positions[j] for j in input_file.features]
            with input_file.source.origin.peeking():
                for batch in input_file.source.tolerating(strays).batches(features, [], Runtime()):
                    values = input_file.missing.blanked(batch.values)
                    census.add(input_file, values, strays)
                    strays.clear()
                    input_file.check_cells(batch, np.where(np.isfinite(values), values, 0))
                    if census.n_late_cells > SURVEYED_CELLS:
                        return census
    except NgcaError as error:
        census.fatal = error
    return census


def _findings(table: Table, census: Census) -> list[str]:
    missing, lines = census.blank.copy(), []
    for k, words in census.words.items():
        missing[k] -= words.total()
        kinds = [f"{quoted(word)} ({count:,})" for word, count in words.most_common()]
        lines.append(
            f"There are words among the numbers of {quoted(table.names[k])}: {listed(kinds, 4)}."
        )
    if more := lines[NAMED_COLUMNS:]:
        lines[NAMED_COLUMNS:] = [f"There are words in {counted(len(more), 'more column')}."]
    if missing.any() and table.missing.action == Missing.ERROR:
        order = np.argsort(-missing, kind="stable")[: np.count_nonzero(missing)]
        source, features = table.first, table.selection.features
        names = [source.columns[source.coded_from.get(j, j)].name for j in features]
        columns = [*dict.fromkeys(f"{quoted(names[k])} ({missing[k]:,.0f})" for k in order)]
        first = "the first " if census.n_late_cells > SURVEYED_CELLS or census.fatal else ""
        rows = counted(census.n_rows, "row")
        lines.insert(
            0,
            f"Cells are missing in these columns, out of {first}{rows}: "
            f"{listed(columns, NAMED_COLUMNS)}.",
        )
    if census.fatal:
        lines.append(str(census.fatal))
    return lines


def _fixes(table: Table, census: Census, options: ReadOptions) -> tuple[str, dict[str, str]] | None:
    """What the options will do, and the options. None if they would spoil the table."""
    if _are_undetected(census) and table.missing.action == Missing.ERROR:
        low = sorted({word for words in census.words.values() for word in words})
        effect = (
            f"The command below takes {quoted_list(low)} as too low to detect. For cells that were "
            "not measured, use --missing fill."
        )
        return effect, {
            "--na-values": ",".join([*options.na_values, *low]),
            "--missing": Missing.LOW,
        }
    dropped = [k for k, words in sorted(census.words.items()) if not _mean_missing(words, census)]
    blanked = sorted({w for k, words in census.words.items() if k not in dropped for w in words})
    blank = np.delete(census.blank, dropped) / max(census.n_rows, 1)
    fillable = blank[blank <= NEARLY_EMPTY]
    if census.fatal or len(dropped) > MOST_INVENTED * len(census.blank) or not len(fillable):
        return None
    effects, changes = list[str](), dict[str, str]()
    if dropped:
        excluded = [*table.selection.excluded, *(table.selection.features[k] for k in dropped)]
        if (spec := spelled(excluded, table.first)) is None:
            return None
        effects.append(f"leaves out {quoted_list(table.names[k] for k in dropped)}")
        changes["--exclude"] = spec
    if blanked:
        effects.append(f"takes {quoted_list(blanked)} as missing")
        changes["--na-values"] = ",".join([*options.na_values, *blanked])
    if blank.any() and table.missing.action == Missing.ERROR:
        if fillable.mean() > MOST_INVENTED:
            return None
        if empty := len(blank) - len(fillable):
            effects.append(f"leaves out {counted(empty, 'nearly empty column')}")
        if fillable.any():
            effects.append("fills each missing cell from the rest of its row")
        changes["--missing"] = Missing.FILL
    effect = f"The command below {listed(effects)}."
    if "--missing" in changes and not dropped:
        effect += f" --missing drop would keep {census.n_complete:,} of the rows."
    return (effect, changes) if changes else None


def _are_undetected(census: Census) -> bool:
    """Whether most gaps are words such as ND, and each like <0.1 is below its column's numbers.

    A row without any number is a sample that failed, so its words do not count.
    """
    n_words = sum(words.total() for words in census.words.values())
    n_words -= census.n_void * len(census.blank)
    for feature, words in census.words.items():
        for match in map(UNDETECTED.fullmatch, words):
            if not match or (match[3] and float(match[3]) > census.least[feature]):
                return False
    return not census.fatal and 2 * n_words > census.blank.sum()


def _mean_missing(words: Counter[str], census: Census) -> bool:
    """Whether a column's words may be taken as missing, and --na-values can spell them."""
    rare = words.total() <= max(RARE * census.n_rows, 1)
    return len(words) <= MOST_WORDS and all(
        word.isprintable() and "," not in word and (rare or not TELLING.search(word))
        for word in words
    )
