"""The features that stand for categories. No transform touches them, and none is standardised."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from ngca_cli.base.category import Category
from ngca_cli.base.wording import quoted, quoted_list
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.stored import Record, Stored, require
from ngca_cli.errors import Code, Message

# An even split then has a variance of 1, and a rare level less: standardising would give it a large
# voice. On real tables, scales from √2 to 2√2 score within 0.01 of each other.
INDICATOR_SCALE = 2.0


@dataclass(frozen=True, eq=False)
class Coded:
    category: Category
    features: Indices

    @classmethod
    def among(cls, names: Sequence[str], categories: Sequence[Category]) -> list["Coded"]:
        places = {name: j for j, name in enumerate(names)}
        return [
            cls(category, np.array([places[name] for name in category.features]))
            for category in categories
        ]

    def to_dict(self) -> Record:
        category = self.category
        fields: Record = {
            "column": category.column,
            "levels": list(category.levels),
            "is_ordered": category.is_ordered,
        }
        if category.is_verbatim:
            fields["is_verbatim"] = True
        return fields

    @classmethod
    def from_dicts(cls, sections: Sequence[Stored], names: Sequence[str]) -> list["Coded"]:
        """`names` are those of all the model's features."""
        categories, known = [], set(names)
        for stored in sections:
            column, levels = stored.value("column", str), stored.items("levels", str)
            is_verbatim = stored.with_defaults(is_verbatim=False).value("is_verbatim", bool)
            is_ordered = stored.value("is_ordered", bool)
            categories.append(Category(column, levels, is_ordered, is_verbatim))
            require(levels and known.issuperset(categories[-1].features), "categories")
        return cls.among(names, categories)

    def codes(self, x: Array) -> Indices:
        """For each row of x (n, d), its nearest level's number, or −1 if it has none."""
        values = np.nan_to_num(x[:, self.features], nan=-1)
        if self.category.is_ordered:
            ranks = values[:, 0].round().clip(0, len(self.category.levels) - 1)
            return np.where(np.isnan(x[:, self.features[0]]), -1, ranks).astype(np.int64)
        return np.where(values.max(axis=1) > 0, values.argmax(axis=1), -1)

    def levels(self, x: Array) -> list[str | None]:
        names = [*self.category.levels, None]
        return [names[code] for code in self.codes(x).tolist()]


def fixed_scales(coded: Sequence[Coded], width: int) -> Array | None:
    """(d,), with NaN for a feature that is to be standardised, as a rank is."""
    scales = np.full(width, np.nan)
    for column in coded:
        scales[column.features] = np.nan if column.category.is_ordered else INDICATOR_SCALE
    return None if np.isnan(scales).all() else scales


def source_names(names: Sequence[str], coded: Sequence[Coded]) -> list[str]:
    """For each feature, the column of the file that it comes from."""
    columns = {j: column.category.column for column in coded for j in column.features.tolist()}
    return [columns.get(j, name) for j, name in enumerate(names)]


def spelling_warnings(coded: Sequence[Coded]) -> list[Message]:
    """Levels that differ only in case, padding or a full stop."""
    causes = []
    for coded_column in coded:
        spellings = defaultdict[str, list[str]](list)
        for level in coded_column.category.levels:
            spellings[normalize("NFKC", level).casefold().strip().rstrip(".")].append(level)
        if twins := [same for word, same in spellings.items() if _are_twins(same, word)]:
            column, levels = quoted(coded_column.category.column), quoted_list(twins[0])
            causes.append(f"In {column}, {levels} count as different levels.")
    return [
        Message(Code.DOUBTFUL_READING, cause, "If they are one, spell them alike.")
        for cause in causes
    ]


def _are_twins(levels: Sequence[str], word: str) -> bool:
    """Short codes may mean to differ in case, but hardly in padding."""
    is_padded = len({level.strip() for level in levels}) < len(levels)
    return len(levels) > 1 and (len(word) > 2 or is_padded)
