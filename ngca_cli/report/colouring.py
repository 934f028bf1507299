"""Which colour each row gets. Every figure and the page take theirs from here."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, to_rgb, to_rgba_array

from ngca_cli.base.limits import COMMONEST_CLASSES, MOST_CLASSES
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.formats.readers.source import natural_key
from ngca_cli.formats.readers.table.levels import one_spelling
from ngca_cli.formats.readers.text.cells import is_missing
from ngca_cli.report.canvas import BLUE, COLOURS, GREY, view_limits

PALETTE = [*COLOURS, "#999933", "#000000", "#8c564b", "#88ccaa"]
SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 256)))  # no pale yellow on white
SHAPES = "o^"  # each takes the whole palette
LEVELS = 48
RANGES = 6  # that a numeric label with many values is cut into
SMALL_GROUP = 200  # rows
OUTNUMBERED = 20  # times, by the largest group


@dataclass(frozen=True)
class Colouring:
    groups: Indices  # one per row
    colours: Array  # (groups, 3)
    shapes: Indices  # for each group, its place in SHAPES
    names: list[str]
    limits: tuple[float, float] | None = None  # of a colour bar, which stands for the names

    @classmethod
    def plain(cls, n_rows: int) -> "Colouring":
        return cls(np.zeros(n_rows, int), to_rgba_array([BLUE])[:, :3], np.zeros(1, int), [])

    @classmethod
    def of_clusters(cls, numbers: Any, count: int) -> "Colouring":
        """A cluster's colour follows from its number alone, so it is the same in every figure."""
        groups = np.array(numbers, float).astype(int) - 1
        return cls._by_place(groups, np.arange(count), [str(k + 1) for k in range(count)])

    @classmethod
    def of(
        cls,
        labels: Any,
        known: Sequence[str] = (),
        is_smooth: bool = False,
        are_words: bool = False,
    ) -> "Colouring":
        """Colours by class, or for many numbers by range or smoothly. Rare classes share grey.

        The `known` classes have the same colours whichever of them are there.
        """
        by_number = cls._smoothly if is_smooth else cls._by_range
        if getattr(labels, "dtype", np.dtype(object)).kind == "f":
            if len(np.unique(labels)) > MOST_CLASSES:
                return by_number(labels, labels)
            labels = ["" if value != value else f"{value:.12g}" for value in labels.tolist()]
        codes: dict[str, int] = {}
        groups = np.array([codes.setdefault(str(label), len(codes)) for label in labels], int)
        values = list(codes)
        places = _places(values, known, are_words)
        if places.max(initial=0) >= len(PALETTE) or len(known) > len(PALETTE):
            with suppress(ValueError):
                if not are_words:
                    numbers = _numbers(values)[groups]
                    return by_number(numbers, _numbers([*known, *values]) if known else numbers)
        if places.max(initial=0) >= MOST_CLASSES:
            if known:
                return cls._among_others(groups, values, places, len(known))
            common = np.argsort(-np.bincount(groups), kind="stable")[:COMMONEST_CLASSES]
            return cls.of(
                labels, sorted((values[code] for code in common), key=_order), are_words=True
            )
        present, firsts, ranks = np.unique(places, return_index=True, return_inverse=True)
        return cls._by_place(ranks[groups], present, [_name(values[code]) for code in firsts])

    @classmethod
    def _by_place(cls, groups: Indices, places: Indices, names: list[str]) -> "Colouring":
        colours = to_rgba_array([*map(colour_at, places)])[:, :3]
        return cls(groups, colours, places // len(PALETTE) % len(SHAPES), names)

    @classmethod
    def _among_others(
        cls, groups: Indices, values: list[str], places: Indices, n_known: int
    ) -> "Colouring":
        """The known classes keep their colours, and all the others share grey."""
        present, firsts, ranks = np.unique(
            places.clip(0, n_known), return_index=True, return_inverse=True
        )
        names = [
            *(_name(values[code]) for code in firsts[:-1]),
            f"{np.sum(places >= n_known):,} others",
        ]
        colouring = cls._by_place(ranks[groups], present, names)
        colouring.colours[-1], colouring.shapes[-1] = to_rgb(GREY), 0
        return colouring

    @classmethod
    def _smoothly(cls, numbers: Array, scale: Array) -> "Colouring":
        """`scale` holds the numbers that the colours are spread over."""
        low, high = view_limits(scale[np.isfinite(scale)], margin=0)
        groups = np.searchsorted(np.linspace(low, high, LEVELS + 1)[1:-1], numbers)
        colours = np.vstack([SHADES((np.arange(LEVELS) + 0.5) / LEVELS), to_rgba_array([GREY])])
        groups = np.where(np.isfinite(numbers), groups, LEVELS)
        return cls(groups, colours[:, :3], np.zeros(len(colours), int), [], (low, high))

    @classmethod
    def _by_range(cls, numbers: Array, scale: Array) -> "Colouring":
        scale, shares = scale[np.isfinite(scale)], np.linspace(0, 1, RANGES + 1)
        edges = np.quantile(scale, shares, method="lower")
        tops = np.unique(edges[1:])
        if np.all(scale % 1 == 0):
            bottoms = [scale.min(), *(scale[scale > top].min() for top in tops[:-1])]
            names = [
                f"{low:.0f}" if low == high else f"{low:.0f} to {high:.0f}"
                for low, high in zip(bottoms, tops, strict=True)
            ]
        else:
            names = [" to ".join(pair) for pair in pairwise(_written(np.r_[edges[0], tops]))]
        known = np.isfinite(numbers)
        groups = np.where(known, np.searchsorted(tops[:-1], numbers), len(names))
        colours = np.vstack([SHADES(np.linspace(0, 1, len(names))), to_rgba_array([GREY])])[:, :3]
        names = names if known.all() else [*names, "(missing)"]
        return cls(groups, colours, np.zeros(len(colours), int), names)

    @property
    def small_groups(self) -> Mask:
        """For each group, whether it would be lost among the others unless it is drawn on top."""
        sizes = np.bincount(self.groups, minlength=len(self.colours))
        is_class = np.any(self.colours != to_rgb(GREY), axis=1) & bool(self.names)
        largest = sizes[is_class].max(initial=0)
        return is_class & (sizes <= SMALL_GROUP) & (OUTNUMBERED * sizes < largest)


def colour_at(place: int) -> str:
    """That of a cluster or a class, counted from 0."""
    return PALETTE[place % len(PALETTE)]


def _places(values: list[str], known: Sequence[str], are_words: bool) -> Indices:
    """Each value's place among the known classes, and else one after them."""
    spelled = str if are_words else one_spelling
    places = {spelled(name): place for place, name in enumerate(known)}
    places |= {name: place for place, name in enumerate(known)}
    new = {value if are_words else value.strip() for value in values}
    new = {value for value in new if value not in places and spelled(value) not in places}
    places |= {name: place for place, name in enumerate(sorted(new, key=_order), len(known))}
    keys = (value if are_words else value.strip() for value in values)
    return np.array([places[key] if key in places else places[spelled(key)] for key in keys], int)


def _order(name: str) -> tuple[list[str | int], str]:
    return natural_key(name), name


def _name(value: str) -> str:
    return value.strip() or "(empty)"


def _numbers(values: Sequence[str]) -> Array:
    return np.array([np.nan if is_missing(value) else float(value) for value in values])


def _written(edges: Array) -> list[str]:
    """With the fewest digits, from three, that put each edge within a tenth of a range."""
    steps = np.diff(edges)
    slack = 0.1 * steps[steps > 0].min(initial=np.inf)
    for digits in range(3, 18):
        rounded = np.array([float(f"{edge:.{digits}g}") for edge in edges])
        if np.all(np.abs(rounded - edges) <= slack):
            break
    return [f"{edge:.15g}" for edge in rounded]
