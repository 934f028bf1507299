"""What a text table's rows look like, by which any one row is told from names, notes and comments.

A row is judged by itself, so that it means the same wherever it stands.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ngca_cli.formats.readers.text.cells import any_number, is_missing, looks_numeric

# Such as #DIV/0! and #NAME?, in any language. Only the forms of #N/A have no mark at their end.
SPREADSHEET_ERROR = re.compile(
    r"#(?:[^\s#a-z!?]+[!?]|N[VAD]|\w/\w|BRAK|SAKNAS|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|GETTING_DATA)"
)
# What instruments and people write where there is no number.
NO_RESULT = re.compile(
    r"(?i)[<>≤≥].*|n\.? ?[adqrs]\.?|n/[dr]|[bu]?(?:lo[dq]|[dq]l)|\*+|\?+|err(?:or)?(?:\W.*|\d+)?"
    r"|(?:not?|below|under|above|over|out of)[ _].*|over(?:flow)?|fail(?:ed)?|missing|invalid"
    r"|undet\w*|undefined|unknown|lost|trace|nil"
)
SHOUT = re.compile(r"#[^\W\da-z][^\sa-z]*")
TOO_NARROW = re.compile(r"#{2,}")  # what a spreadsheet shows, and may save, for a number too wide


def is_hashed(cells: Sequence[str]) -> bool:
    first = cells[0].strip()
    return first.startswith("#") and not (is_missing(first) or SPREADSHEET_ERROR.fullmatch(first))


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not looks_numeric(cell)


def filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell.strip()]


def is_title(cells: Sequence[str]) -> bool:
    return len(filled(cells)) == 1 and any_number(filled(cells)[0]) is None


def pattern_of(cell: str) -> str:
    """The cell with each number replaced, so that "s7" and "s12" have the same pattern."""
    return re.sub(r"\d+", "9", cell.strip())


@dataclass(frozen=True)
class Shape:
    width: int
    numeric: list[int]  # the positions that hold numbers
    labels: Mapping[int, set[str]] = field(
        default_factory=dict
    )  # patterns that recur in the others

    def is_comment(self, cells: list[str]) -> bool:
        """A # starts a comment, unless it starts an id or an error's name in a full row."""
        if not is_hashed(cells):
            return False
        if not self.numeric or len(cells) < self.width:
            return True
        if self._starts_too_narrow(cells):
            return False
        if 0 in self.numeric:
            return not (SHOUT.fullmatch(cells[0].strip()) and self.is_switched_off(cells))
        return not (self.is_switched_off(cells) or self.is_labelled(cells))

    def _starts_too_narrow(self, cells: list[str]) -> bool:
        if not TOO_NARROW.fullmatch(cells[0].strip()):
            return False
        if not (others := filled([cells[j] for j in self.numeric if j])):
            return self.is_labelled(cells)
        return all(looks_numeric(cell) or TOO_NARROW.fullmatch(cell.strip()) for cell in others)

    def is_switched_off(self, cells: list[str]) -> bool:
        """Whether a line that starts with # has all the other numbers of a row."""
        others = [j for j in self.numeric if j]
        is_full = len(cells) >= self.width and not filled(cells[self.width :])
        return is_full and bool(others) and all(looks_numeric(cells[j]) for j in others)

    def is_sound(self, cells: list[str]) -> bool:
        return len(cells) == self.width and all(looks_numeric(cells[j]) for j in self.numeric)

    def is_data(self, cells: list[str]) -> bool:
        """Whether numbers are at least as many as words where numbers belong."""
        present = self._present(cells)
        if not present:
            return bool(self.numeric) and len(cells) >= self.width and not is_title(cells)
        return 2 * sum(map(looks_numeric, present)) >= len(present)

    def has_failed(self, cells: list[str]) -> bool:
        """Whether it is a full row whose measurements gave words, such as n.d. or <LOD."""
        words = [cell.strip() for cell in self._present(cells) if is_word(cell)]
        if len(cells) < self.width or not words:
            return False
        patterns = NO_RESULT, SPREADSHEET_ERROR, TOO_NARROW
        known = (any(pattern.fullmatch(word) for pattern in patterns) for word in words)
        return self.is_labelled(cells) or (all(known) and self._is_laid_out(cells))

    def is_labelled(self, cells: list[str]) -> bool:
        """Whether its text is of the rows' own kind, as s3 is among s1, s2 and s4."""
        return any(
            pattern_of(cells[j]) in patterns
            for j, patterns in self.labels.items()
            if j < len(cells)
        )

    def _is_laid_out(self, cells: list[str]) -> bool:
        """A level of names leaves the index blank, and a note leaves most cells so."""
        has_text = len(self.numeric) == self.width or 0 in self.numeric or bool(cells[0].strip())
        return has_text and 2 * len(filled(cells)) > self.width

    def _present(self, cells: list[str]) -> list[str]:
        return [cells[j] for j in self.numeric if j < len(cells) and not is_missing(cells[j])]
