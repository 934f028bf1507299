"""The part of the page that answers to the mouse: its data, and the scripts that draw it."""

import json
from base64 import b64encode
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from ngca_cli.base.wording import component_name, printable, shortened
from ngca_cli.core.arrays import Array
from ngca_cli.report.scatter import Colouring, view_limits
from ngca_cli.report.view import Explored

TEXT_PER_ROW = 100  # characters, shared among the carried columns
LEVELS = 65_535


def markup() -> str:
    return files("ngca_cli.report").joinpath("explorer.html").read_text("utf-8")


def scripts(rows: Explored, method: str, n_features: int, labelled: bool) -> str:
    from plotly.offline import get_plotlyjs

    width = max(TEXT_PER_ROW // max(len(rows.texts), 1), 12)
    data = {
        "method": method,
        "nRows": rows.n_rows,
        "nFeatures": n_features,
        "labelled": labelled,
        "numbers": rows.numbers.tolist(),
        "random": rows.random.astype(int).tolist(),
        "ours": [_framed(component_name(j), z, rows) for j, z in enumerate(rows.components.T)],
        "pca": [_framed(f"PC{j + 1}", z, rows) for j, z in enumerate(rows.principal.T)],
        "pcaTitle": rows.principal_title,
        "score": _axis("outlier score", rows.scores),
        "columns": [_column(name, values) for name, values in rows.columns.items()],
        "texts": [_texts(name, cells, width) for name, cells in rows.texts.items()],
    }
    # With no "<" in it, no name can end the script.
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    own = files("ngca_cli.report").joinpath("explorer.js").read_text("utf-8")
    return (
        f'<script type="application/json" id="data">{text}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n<script>\n{own}</script>"
    )


def _packed(values: Any, dtype: str) -> str:
    return b64encode(np.asarray(values, dtype).tobytes()).decode()


def _axis(name: str, values: Array) -> dict[str, Any]:
    return {"name": name, "floats": _packed(values.clip(-1e30, 1e30), "<f4")}


def _framed(name: str, values: Array, rows: Explored) -> dict[str, Any]:
    return _axis(name, values) | {"frame": view_limits(values[rows.random].clip(-1e30, 1e30))}


def _column(name: str, values: Array) -> dict[str, Any]:
    """Two bytes a value: steps that are fine near the middle, and coarse among wild values."""
    middle = float(np.median(values))
    unit = float(np.quantile(np.abs(values - middle), 0.75) or np.ptp(values) or 1)
    bent = np.arcsinh((values - middle) / unit)
    low, step = float(bent.min()), float(np.ptp(bent) or 1) / LEVELS
    codes = _packed(np.round((bent - low) / step), "<u2")
    return {"name": _shown(name), "codes": codes, "scale": [middle, unit, low, step]}


def _texts(name: str, cells: list[str], width: int) -> dict[str, Any]:
    colouring = Colouring.of(cells)
    return {
        "name": _shown(name),
        "cells": [_shown(cell, width) for cell in cells],
        "groups": _packed(colouring.groups, "u1"),
        "legend": [_shown(name) for name in colouring.names],
        "colours": [to_hex(tuple(colour)) for colour in colouring.colours],
    }


def _shown(text: str, width: int = 60) -> str:
    return shortened(printable(text), width)
