"""`ngca evaluate classify`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from ngca_cli.base.methods import NO_METHOD, Method
from ngca_cli.base.recipe import Recipe
from ngca_cli.base.settings import for_methods
from ngca_cli.cli.evaluate.printing import figure, print_table
from ngca_cli.cli.options import (
    Cofactor,
    Data,
    Json,
    Plot,
    Reading,
    Running,
    RunRows,
    Seed,
    TransformKind,
    Tuning,
    option,
    parse_list,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Contender = StrEnum("Contender", [*Method, NO_METHOD])  # type: ignore[misc]


def classify(
    data: Data,
    *,
    train_size: Annotated[int, option(None, "N", "Training rows in each run.", min=2)],
    test_size: Annotated[
        int | None, option(None, "N", "Test rows. Default: all the others.", min=1)
    ] = None,
    method: Annotated[
        str,
        option(
            None, "LIST", f"One or more of {', '.join(Method)}, or none to keep all the columns."
        ),
    ] = "adaptive,pca",
    dim: Annotated[str, option(None, "LIST", "Numbers of components.", "--dim", "-d")] = "2",
    runs: Annotated[int, option(None, "N", "Random splits.", min=1)] = 30,
    classes: Annotated[
        str | None,
        option(
            None,
            "GROUPS",
            "Merge labels into classes. 1,3:2,4 makes two classes, and drops other labels.",
        ),
    ] = None,
    json: Json = False,
    output: RunRows = None,
    plot: Plot = None,
    reading: Reading,
    transform: TransformKind = None,
    cofactor: Cofactor = None,
    tuning: Tuning,
    seed: Seed = 0,
    session: Running,
) -> None:
    """How well does an SVM do on each method's components?

    [bold]Example[/]
      ngca evaluate classify data.csv --label kind --dim 2,4 --train-size 200
    """
    dims = sorted(parse_list(dim, "--dim", int))
    names = parse_list(method, "--method", Contender)
    fitted = [Method(name) for name in names if name != NO_METHOD]
    settings = dict(
        zip(map(str, fitted), for_methods(fitted, dims[0], seed, **tuning), strict=True)
    )
    recipe, standardize = (
        Recipe(transform=transform, cofactor=cofactor),
        bool(tuning["standardize"]),
    )

    from ngca_cli.cli import summary
    from ngca_cli.cli.evaluate.study_files import StudyFiles
    from ngca_cli.experiments import classify as study
    from ngca_cli.formats.readers.inputs import open_table
    from ngca_cli.formats.readers.table.loading import load_labelled
    from ngca_cli.formats.writers.outputs import Outputs
    from ngca_cli.pipeline.fitting import features_for_study

    def draw() -> "Figure":
        from ngca_cli.report.studies import classification_figure

        return classification_figure(cells)

    with session.start() as (console, runtime):
        with Outputs(data) as outputs:
            files = StudyFiles.claim(outputs, output, plot, json)
            table = open_table(data, reading, runtime)
            x, labels = load_labelled(table, runtime)
            summary.describe_input(console, table, len(x))
            summary.describe_dropped(console, table)
            x, columns, notes = features_for_study(x, table, recipe, runtime)
            console.notes(notes)
            for warning in [] if standardize else study.scale_warnings(x, columns, names):
                console.warn(warning)
            protocol = study.Protocol(dims, train_size, test_size, runs, seed, standardize)
            methods = [settings.get(name) for name in names]
            numbers = study.class_numbers(labels, classes)
            records = study.run_study(x, numbers, methods, protocol, runtime)
            cells = study.summarise(records)
            files.write(console, records, draw)
        summary.describe_output(console, [output, plot])
    files.print_summary(cells, _print_cells)


def _print_cells(cells: list[dict[str, Any]]) -> None:
    rows = [
        [
            str(cell["dim"]),
            cell["method"],
            "best" if cell["best"] else "comparable" if cell["comparable"] else "",
            figure(cell["error_mean"], ".2f"),
            figure(cell["error_sd"], ".2f"),
            f"{cell['failed']}/{cell['runs']}",
        ]
        for cell in sorted(cells, key=lambda cell: cell["dim"])
    ]
    print_table(["dim", "method", "t-test at 1%", "error %", "sd", "failed"], rows, 3)
