"""Users' text in a figure: the fonts that have it, and names that are cut to fit."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import matplotlib
from matplotlib import font_manager

from ngca_cli.base.wording import printable

BASE_FONT = "DejaVu Sans"
NAME_WIDTH = 28


class Lettering:
    """Called with a name, it gives that as a figure can show it."""

    def __init__(self, texts: Iterable[str], kind: str, columns: Sequence[str] = ()) -> None:
        """`kind` is the figure's format. `columns` are cut so that they can be told apart."""
        self.fonts, lacking = _fonts_for(set(printable("".join([*texts, *columns]))))
        # A browser brings its own fonts. Elsewhere, an escape says more than an empty box.
        self._escapes = {ord(c): ascii(c)[1:-1] for c in lacking if kind in ("png", "pdf")}
        self.escaped = set[str]()  # the texts that needed one
        long = [name for name in columns if len(name.translate(self._escapes)) > NAME_WIDTH // 2]
        spelled = [name.translate(self._escapes) for name in long]
        self._short = dict(zip(spelled, told_apart(spelled, NAME_WIDTH), strict=True))

    def spell(self, text: str) -> str:
        if (spelled := text.translate(self._escapes)) != text:
            self.escaped.add(text)
        return spelled

    def __call__(self, name: str) -> str:
        name = self.spell(name)
        return self._short.get(name) or fitted(name, NAME_WIDTH)

    def names(self, names: Sequence[str]) -> list[str]:
        return told_apart([*map(self.spell, names)], NAME_WIDTH)

    @property
    def style(self) -> dict[str, Any]:
        """For a text that holds a user's words. A column may be named $x$, on anyone's axes."""
        families = [*matplotlib.rcParams["font.family"], *self.fonts]
        return {"parse_math": False, "usetex": False, "fontfamily": [*dict.fromkeys(families)]}

    @property
    def are_all_truetype(self) -> bool:
        return all(path.lower().endswith(".ttf") for path in self.fonts.values())


def _fonts_for(characters: set[str]) -> tuple[dict[str, str], set[str]]:
    """The families that are needed, with their files, and the characters that none has."""
    fonts, lacking = dict[str, str](), {c for c in characters if not c.isascii()}
    names = set(font_manager.get_font_names()) - {BASE_FONT}
    for name in [BASE_FONT, *sorted(names, key=lambda name: ("Sans" not in name, name))]:
        if (fonts and not lacking) or name.startswith("Last Resort"):
            continue
        with suppress(RuntimeError, ValueError, OSError):
            path = font_manager.findfont(font_manager.FontProperties(family=[name]))
            known = font_manager.get_font(path).get_charmap()
            covered = {c for c in lacking if ord(c) in known}
            if covered or name == BASE_FONT:
                fonts[name] = str(path)
                lacking -= covered
    return fonts, lacking


def display_width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def fitted(text: str, width: int) -> str:
    """Users' text for an axis. The middle goes first, since names often differ at their ends."""
    text = printable(text)
    if display_width(text) <= width:
        return text
    keep = width
    while display_width(short := f"{text[: keep - keep // 3]}…{text[-(keep // 3) :]}") > width:
        keep -= 1
    return short


def told_apart(names: Sequence[str], width: int) -> list[str]:
    """The names, `fitted`. Those that would then read the same are cut where they agree."""
    names, alike = [*map(printable, names)], defaultdict[str, dict[str, None]](dict)
    short = {name: fitted(name, width) for name in names}
    for name, cut in short.items():
        alike[cut][name] = None
    for group in ([*group] for group in alike.values() if len(group) > 1):
        context = width // 6
        start = max(_n_agreeing(group) - context, 0)
        end = max(_n_agreeing([name[start:][::-1] for name in group]) - context, 0)
        cores = [
            "…" * bool(start) + name[start : len(name) - end] + "…" * bool(end) for name in group
        ]
        if sum(map(len, cores)) < sum(map(len, group)):
            short.update(zip(group, told_apart(cores, width), strict=True))
    return [short[name] for name in names]


def _n_agreeing(texts: Sequence[str]) -> int:
    """How many characters they all start with."""
    differing = (j for j, column in enumerate(zip(*texts, strict=False)) if len({*column}) > 1)
    return next(differing, min(map(len, texts)))
