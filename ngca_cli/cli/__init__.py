"""The `ngca` command. Its modules import NumPy and the rest only when a command runs."""

import atexit
import gc
import logging
import os
import sys
import warnings
from typing import Annotated

import typer

from ngca_cli import __version__
from ngca_cli.cli import fit, project, simulate
from ngca_cli.cli.evaluate import classify, holdout, subspace, synthetic
from ngca_cli.cli.groups import expand_groups

app = typer.Typer(
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
)
evaluate = typer.Typer(no_args_is_help=True)

for command in (fit.fit, project.project, simulate.simulate):
    app.command()(expand_groups(command))
for check in (subspace.subspace, holdout.holdout, classify.classify, synthetic.synthetic):
    evaluate.command()(expand_groups(check))
app.add_typer(evaluate, name="evaluate")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ngca {__version__}")
        raise typer.Exit


@app.callback()
def _ngca(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the few directions along which a table is not Gaussian, and project onto them.

    [bold]Example[/]
      ngca simulate --mixing rotate -o data.csv
      ngca fit data.csv --dim 2 -o basis.npy --report report.html
      ngca project data.csv --model basis.npy -o z.csv
    """


@evaluate.callback()
def _evaluate() -> None:
    """Score a basis, or compare the methods.

    [bold]Example[/]
      ngca evaluate subspace basis.npy truth.npy
    """


def main() -> None:
    # Our threads stand above BLAS, which would otherwise start one of its own for every core.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    # A notebook passes its own backend on, which this environment may lack. We draw only to files.
    os.environ.pop("MPLBACKEND", None)
    for chatty in ("matplotlib", "fontTools"):
        logging.getLogger(chatty).setLevel(logging.ERROR)
    # Imports make a million objects and no garbage, and the system frees them faster than we can.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if "--debug" not in sys.argv:  # NumPy's warnings speak of our code, and not of the data
        warnings.simplefilter("ignore", RuntimeWarning)
    # Once glibc has freed a block this large, it keeps smaller ones instead of mapping them afresh.
    bytes(16 << 20)
    if sys.stderr is None:  # as after 2>&-, when `print` would send messages to stdout
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    # Typer would first build the options of every command.
    if named := [
        command
        for command in app.registered_commands
        if [getattr(command.callback, "__name__", "")] == sys.argv[1:2]
    ]:
        app.registered_commands, app.registered_groups = named, []
    app(prog_name="ngca")
