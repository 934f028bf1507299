"""Small pieces of English that messages share."""

import unicodedata
from collections.abc import Iterable, Sequence

LONGEST_QUOTE = 40
NAME_WIDTH = 23  # of a column's name in the terminal's summary
TERMS_WIDTH = 51  # what its figures leave of an 80-column line


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, width: int = LONGEST_QUOTE) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def short_name(feature: str, width: int) -> str:
    """A feature's name, cut to `width`. In `column=level`, each half keeps its share."""
    column, sign, level = feature.partition("=")
    column = shortened(column, max(width - len(sign + level), width // 2))
    return shortened(column + sign + level, width)


def quoted(text: str) -> str:
    """Users' text in a message: cut short, with control characters made visible."""
    return repr(shortened(text))


def listed(items: Sequence[str], most: int = 8) -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most:,} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted_list(names: Iterable[str], most: int = 8) -> str:
    return listed([quoted(name) for name in names], most)


def component_name(index: int) -> str:
    return f"ngc{index + 1}"


def component_names(indices: Iterable[int]) -> str:
    return listed([component_name(index) for index in indices])


def percentage(share: float) -> str:
    return f"{share:.0%}" if share >= 0.0995 else f"{share:.1%}" if share >= 0.001 else "<0.1%"


def rough_mean(mean: float) -> str:
    return f"{mean:,.0f}" if 1e2 <= abs(mean) < 1e9 else f"{mean:.3g}"


def rough_error(error: float) -> str:
    return f"{error:.2g}" if error >= 1e-9 else "below 1e-09"


def printable(text: str) -> str:
    """Users' text for a screen or a figure, with control characters made visible."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or _is_spacing(c) else repr(c)[1:-1] for c in text)


def _is_spacing(character: str) -> bool:
    """A space of any width, or a mark that says whether letters join, as Persian needs."""
    return unicodedata.category(character) == "Zs" or character in "\u200c\u200d"


def wrapped_terms(terms: Sequence[str]) -> list[str]:
    """The terms, joined into lines that fit beside the figures of the terminal's summary."""
    lines = list(terms[:1])
    for term in terms[1:]:
        longer = f"{lines[-1]}  {term}"
        if len(longer) <= TERMS_WIDTH:
            lines[-1] = longer
        else:
            lines.append(term)
    return lines
