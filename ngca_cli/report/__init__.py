"""Diagnostics, figures and the HTML page. Only the modules that draw import matplotlib."""

from pathlib import PurePath

from ngca_cli.errors import UsageError
from ngca_cli.formats.writers.outputs import Outputs


def figure_format(path: str) -> str:
    return PurePath(path).suffix.lower().lstrip(".")


def claim_figure(outputs: Outputs, path: str, option: str, page: bool = False) -> None:
    if figure_format(path) not in ["html"] * page + ["png", "svg", "pdf"]:
        raise UsageError(
            f"{option} {path}: give a name ending {'.html, ' * page}.png, .svg or .pdf."
        )
    outputs.claim(path, option)
