"""`ngca evaluate synthetic`."""

from itertools import product
from typing import TYPE_CHECKING, Annotated, Any

from ngca_cli.base.choices import Mixing, Signal
from ngca_cli.base.methods import Method
from ngca_cli.base.settings import for_methods
from ngca_cli.cli.evaluate.printing import figure, print_table
from ngca_cli.cli.options import (
    DATA,
    Condition,
    Features,
    Json,
    MixingKind,
    Plot,
    Running,
    RunRows,
    Seed,
    SignalDim,
    Tuning,
    condition_number,
    option,
    parse_list,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def synthetic(
    *,
    method: Annotated[
        str, option(None, "LIST", "One of " + ", ".join(Method) + ".")
    ] = "adaptive,lsngca",
    runs: Annotated[int, option(None, "N", "Data sets for each setting.", min=1)] = 50,
    signal: Annotated[str, option(DATA, "LIST", "One of " + ", ".join(Signal) + ".")] = "mixture",
    samples: Annotated[str, option(DATA, "LIST", "Numbers of rows.", "--samples", "-n")] = "2000",
    noise: Annotated[str, option(DATA, "LIST", "Variances of noise on the signal.")] = "0",
    features: Features = 10,
    dim: SignalDim = 2,
    mixing: MixingKind = Mixing.NONE,
    condition: Condition = None,
    json: Json = False,
    output: RunRows = None,
    plot: Plot = None,
    tuning: Tuning,
    seed: Seed = 0,
    session: Running,
) -> None:
    """How do the methods' errors and times vary with rows and noise?

    [bold]Example[/]
      ngca evaluate synthetic --samples 500,2000 --mixing rotate --plot e.png
    """
    methods = for_methods(parse_list(method, "--method", Method), dim, seed, **tuning)
    condition = condition_number(mixing, condition)
    settings = product(
        parse_list(signal, "--signal", Signal),
        parse_list(samples, "--samples", int),
        parse_list(noise, "--noise", float),
    )

    from ngca_cli.cli.evaluate.study_files import StudyFiles
    from ngca_cli.cli.summary import describe_output
    from ngca_cli.experiments import synthetic as study
    from ngca_cli.experiments.signals import Simulation
    from ngca_cli.formats.writers.outputs import Outputs

    def draw() -> "Figure":
        from ngca_cli.report.studies import synthetic_figure

        return synthetic_figure(cells)

    simulations = [
        Simulation(kind, size, features, dim, variance, mixing, condition, seed)
        for kind, size, variance in settings
    ]
    with session.start() as (console, runtime):
        with Outputs() as outputs:
            files = StudyFiles.claim(outputs, output, plot, json)
            records = study.run_study(simulations, methods, runs, runtime)
            cells = study.summarise(records)
            files.write(console, records, draw)
        describe_output(console, [output, plot])
    files.print_summary(cells, _print_cells)


def _print_cells(cells: list[dict[str, Any]]) -> None:
    rows = [
        [
            cell["signal"],
            cell["method"],
            str(cell["samples"]),
            f"{cell['noise']:g}",
            figure(cell["error_mean"], "#.3g"),
            figure(cell["error_sd"], "#.2g"),
            figure(cell["seconds"], ".2f"),
            f"{cell['failed']}/{cell['runs']}",
        ]
        for cell in cells
    ]
    header = ["signal", "method", "samples", "noise", "error", "sd", "seconds", "failed"]
    print_table(header, rows, 2)
