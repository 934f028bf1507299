"""Diagnostics, figures and the HTML page. Only the modules that draw import matplotlib."""

from pathlib import PurePath

from ngca_cli.errors import UsageError
from ngca_cli.formats.writers.outputs import Outputs


def figure_format(path: str) -> str:
    return PurePath(path).suffix.lower().lstrip(".")


def claim_figure(outputs: Outputs, path: str, option: str, page: bool = False) -> None:
    kinds = ["html", "png", "svg", "pdf"] if page else ["png", "svg", "pdf"]
    if figure_format(path) not in kinds:
        endings = ", ".join(f".{kind}" for kind in kinds[:-1])
        raise UsageError(f"{option} {path}: give a name ending {endings} or .{kinds[-1]}.")
    outputs.claim(path, option)
