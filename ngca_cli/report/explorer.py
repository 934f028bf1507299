"""The data for the part of the page that answers to the mouse."""

import json
from base64 import b64encode
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from ngca_cli.base.wording import component_name, printable, shortened
from ngca_cli.core.arrays import Array
from ngca_cli.core.compact import narrowed
from ngca_cli.report import recording
from ngca_cli.report.picture import arrows, axis_title
from ngca_cli.report.rows import Collector
from ngca_cli.report.scatter import view_limits

LONGEST_TEXT = 200  # characters


def scripts(rows: Collector, shown: Sequence[int], method: str, page_script: str) -> str:
    from plotly.offline import get_plotlyjs

    # With no "<" in it, no name can end the script.
    data = {"method": method, "shown": [*map(rows.components.index, shown)]} | _data(rows)
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<script type="application/json" id="data">{text}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n<script>\n{page_script}</script>"
    )


def _data(rows: Collector) -> dict[str, Any]:
    model, table, (fields, (random, strangest, *ends)) = (
        rows.model,
        rows.table,
        rows.explored.rows(),
    )
    ours, theirs = np.hsplit(fields["z"], [len(rows.components)])

    def axis(name: str, title: str, values: Array) -> dict[str, Any]:
        frame = view_limits(values[random].clip(-1e30, 1e30))
        return _numbers(name, _single(values)) | {"title": title, "frame": frame}

    numbers, traces = (
        recording.courses(rows) if rows.consecutive else (np.empty(0), np.empty((0, 0)))
    )
    return {
        "nRows": rows.n_rows,
        "nFeatures": len(model.columns),
        "nFlagged": rows.n_flagged,
        "numbers": fields["numbers"].tolist(),
        "within": fields["within"].tolist(),
        "files": [_shown(input_file.source.origin.name) for input_file in table.inputs],
        "fileOf": fields["files"].tolist(),
        "nRandom": len(random),  # they come first
        "ours": [
            axis(component_name(k), axis_title(model, k), z)
            for k, z in zip(rows.components, ours.T, strict=True)
        ],
        "pca": [axis(f"PC{k + 1}", f"PC{k + 1}", z) for k, z in enumerate(theirs.T)],
        "pcaTitle": rows.comparison and rows.comparison.title,
        "arrows": {
            f"{j},{k}": [(_shown(name, 26), x, y) for name, x, y in arrows(model, across, up)]
            for (j, across), (k, up) in combinations(enumerate(rows.components), 2)
        },
        "score": _numbers("outlier score", fields["scores"]) if rows.scorer else None,
        "threshold": rows.threshold,
        "strangest": strangest.tolist(),
        "atFault": {int(row): [*map(_shown, fields["at_fault"][row])] for row in strangest},
        "ends": [end.tolist() for end in ends],
        "columns": [
            _numbers(model.columns[j], narrowed(cells))
            for j, cells in zip(rows.features, fields["cells"].T, strict=True)
        ],
        "texts": [_texts(rows, *pair) for pair in zip(rows.texts, fields["texts"].T, strict=True)],
        "colour": rows.colour_name and _shown(rows.colour_name),
        "isPrepared": model.preparation.changes_cells,
        "traceRows": _numbers("row", numbers),
        "traces": [_numbers(component_name(k), _single(trace)) for k, trace in enumerate(traces)],
    }


def _single(values: Array) -> Array:
    return values.clip(-1e30, 1e30).astype(np.float32)


def _packed(values: Any, dtype: str) -> str:
    return b64encode(np.asarray(values, dtype).tobytes()).decode()


def _numbers(name: str, values: Array) -> dict[str, Any]:
    size = values.itemsize
    return {"name": _shown(name), "bytes": size, "floats": _packed(values, f"<f{size}")}


def _texts(rows: Collector, column: int, cells: Sequence[str]) -> dict[str, Any]:
    colouring = rows.colouring_by(column, cells)
    return {
        "name": _shown(rows.name_of(column)),
        "cells": [_shown(cell, LONGEST_TEXT) for cell in cells],
        "groups": _packed(colouring.groups, "u1"),
        "shapes": colouring.shapes.tolist(),
        "legend": [_shown(name) for name in colouring.names],
        "colours": [to_hex(tuple(colour)) for colour in colouring.colours],
    }


def _shown(text: str, width: int = 60) -> str:
    return shortened(printable(text), width)
