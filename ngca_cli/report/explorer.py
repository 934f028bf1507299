"""The data for the part of the page that answers to the mouse."""

import json
from base64 import b64encode
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from ngca_cli.base.wording import component_name
from ngca_cli.core.arrays import Array
from ngca_cli.core.compact import narrowed
from ngca_cli.report.canvas import view_limits
from ngca_cli.report.colouring import PALETTE, Colouring
from ngca_cli.report.lettering import fitted, told_apart
from ngca_cli.report.picture import arrows
from ngca_cli.report.rows import Collector

NAME_WIDTH, ARROW_WIDTH = 60, 26
COLUMN_CHARACTERS = 8_000_000  # of one column's texts; more would make the page too slow to open
FULL_SCALE = 1 << 15  # of a source's course, in 16 bits


def scripts(rows: Collector, method: str, n_flagged: int, page_script: str) -> str:
    from plotly.offline import get_plotlyjs

    # With no "<" in it, no name can end the script.
    data = {"method": method, "nFlagged": n_flagged} | _data(rows) | _recording(rows)
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<script type="application/json" id="data">{text}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n<script>\n{page_script}</script>"
    )


def _data(rows: Collector) -> dict[str, Any]:
    model, table = rows.model, rows.table
    fields, (random, strangest, *ends) = rows.explored.rows()
    ours, theirs = np.hsplit(fields["z"], [len(rows.components)])

    def axis(name: str, title: str, values: Array) -> dict[str, Any]:
        frame = view_limits(values[random].clip(-1e30, 1e30))
        return _numbers(name, _single(values)) | {"title": title, "frame": frame}

    explored = [model.columns[j] for j in rows.features]
    names = told_apart(explored, NAME_WIDTH)
    return {
        "shown": [*map(rows.components.index, rows.pictured)],
        "showsScores": rows.shows_scores,
        "nRows": rows.n_rows,
        "nFeatures": len(model.columns) - len(model.preparation.ignored),
        "numbers": fields["numbers"].tolist(),
        "within": fields["within"].tolist(),
        "files": table.file_names,
        "shortFiles": told_apart(table.file_names, NAME_WIDTH),
        "fileOf": fields["files"].tolist(),
        "nRandom": len(random),  # they come first
        "ours": [
            axis(component_name(k), rows.axis_title(k), z)
            for k, z in zip(rows.components, ours.T, strict=True)
        ],
        "pca": [axis(f"PC{k + 1}", f"PC{k + 1}", z) for k, z in enumerate(theirs.T)],
        "pcaTitle": rows.comparison and rows.comparison.title,
        "arrows": {
            f"{j},{k}": _arrows(rows, across, up)
            for (j, across), (k, up) in combinations(enumerate(rows.components), 2)
        },
        "score": _numbers("outlier score", fields["scores"]) if rows.scorer else None,
        "threshold": rows.threshold,
        "strangest": strangest.tolist(),
        "atFault": {int(row): [*map(_shown, fields["at_fault"][row])] for row in strangest},
        "ends": [end.tolist() for end in ends],
        "columns": [
            _feature(name, cells) | {"takesPart": j not in model.preparation.ignored}
            for j, name, cells in zip(rows.features, names, fields["cells"].T, strict=True)
        ],
        "texts": [_texts(rows, *pair) for pair in zip(rows.texts, fields["texts"].T, strict=True)],
        "colour": rows.colour_name and _shown(rows.colour_name),
        "isPrepared": model.preparation.changes_cells,
        "unexplored": [_shown(rows.name_of(j)) for j in rows.unexplored],
    }


def _arrows(rows: Collector, across: int, up: int) -> list[tuple[str, float, float]]:
    found = arrows(rows.model, across, up)
    names = told_apart([arrow.name for arrow in found], ARROW_WIDTH)
    return [(name, arrow.x, arrow.y) for name, arrow in zip(names, found, strict=True)]


def _recording(rows: Collector) -> dict[str, Any]:
    """Each source's lowest and highest value in each run of `stride` rows."""
    if not rows.envelope:
        return {"traces": []}
    stride, lows, highs = rows.envelope.scaled()

    def packed(values: Array) -> str:
        return _packed(np.nan_to_num(values * FULL_SCALE, nan=-FULL_SCALE).round(), "<i2")

    traces = [
        {"name": rows.component_name(k), "isRemoved": k in rows.removed, "lows": packed(low)}
        | ({"highs": packed(high)} if stride > 1 else {})
        for k, (low, high) in enumerate(zip(lows, highs, strict=True))
    ]
    return {"traces": traces, "stride": stride, "fullScale": FULL_SCALE}


def _single(values: Array) -> Array:
    return values.clip(-1e30, 1e30).astype(np.float32)


def _packed(values: Any, dtype: str) -> str:
    return b64encode(np.asarray(values, dtype).tobytes()).decode()


def _numbers(name: str, values: Array) -> dict[str, Any]:
    size = values.itemsize
    return {"name": _shown(name), "bytes": size, "floats": _packed(values, f"<f{size}")}


def _feature(name: str, cells: Array) -> dict[str, Any]:
    """A feature with few values has classes, as in a figure."""
    has_classes = len(np.unique(cells)) <= len(PALETTE)
    return _numbers(name, narrowed(cells)) | (_legend(Colouring.of(cells)) if has_classes else {})


def _texts(rows: Collector, column: int, cells: Sequence[str]) -> dict[str, Any]:
    """The cells are whole, since they can be saved."""
    longest = None
    if sum(map(len, cells)) > COLUMN_CHARACTERS:
        longest = COLUMN_CHARACTERS // len(cells)
    return {
        "name": _shown(rows.name_of(column)),
        "fullName": rows.name_of(column),
        "cells": [cell[:longest] for cell in cells],
        "longest": longest,
    } | _legend(rows.colouring_by(column, cells))


def _legend(colouring: Colouring) -> dict[str, Any]:
    return {
        "groups": _packed(colouring.groups, "u1"),
        "shapes": colouring.shapes.tolist(),
        "areSmall": colouring.small_groups.tolist(),
        "legend": told_apart(colouring.names, NAME_WIDTH),
        "colours": [to_hex(tuple(colour)) for colour in colouring.colours],
    }


def _shown(text: str) -> str:
    return fitted(text, NAME_WIDTH)
