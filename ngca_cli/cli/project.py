"""`ngca project`."""

import re
from typing import Annotated

from ngca_cli.base.wording import component_names
from ngca_cli.cli.options import (
    OUTPUT,
    Data,
    Drawing,
    ModelPath,
    Reading,
    Running,
    Seed,
    To,
    option,
)
from ngca_cli.cli.session import typed_command
from ngca_cli.errors import UsageError


def project(
    data: Data,
    *,
    model: ModelPath,
    output: Annotated[
        str | None,
        option(
            None,
            "FILE",
            "The file to write. Default: stdout, unless a picture is drawn.",
            "--output",
            "-o",
        ),
    ] = None,
    drawing: Drawing,
    to: To = None,
    keep: Annotated[
        str | None, option(OUTPUT, "LIST", "Copy these columns to the output too.")
    ] = None,
    reconstruct: Annotated[
        bool, option(OUTPUT, None, "Write the table as the components explain it.", "--reconstruct")
    ] = False,
    remove: Annotated[
        str | None, option(OUTPUT, "LIST", "Write the table without these components, such as 1,3.")
    ] = None,
    completed: Annotated[
        bool, option(OUTPUT, None, "Write the table with its missing cells filled.", "--completed")
    ] = False,
    outlier_score: Annotated[
        bool,
        option(
            OUTPUT,
            None,
            "Add each row's outlier score. After fit --false-alarms, also flag the outliers.",
            "--outlier-score",
        ),
    ] = False,
    reading: Reading,
    seed: Seed = 0,
    session: Running,
) -> None:
    """Project a table onto a model's components.

    The output has the label, the text and index columns, and then ngc1, ngc2, …

    [bold]Examples[/]
      ngca project new.csv --model basis.npy -o z.parquet
      ngca project new.csv --model basis.npy --plot new.png --color site
      ngca project eeg.csv --model basis.npy --remove 1 -o clean.csv
      tail -n +1 -f log.csv | ngca project - --model basis.npy --outlier-score
      zcat big.csv.gz | ngca project - --model basis.npy | head
    """
    if completed and (reconstruct or remove):
        raise UsageError("--completed changes no measured cell, and --reconstruct and --remove do.")

    from ngca_cli.cli import summary
    from ngca_cli.formats.readers.table.selection import resolve
    from ngca_cli.formats.writers import Target
    from ngca_cli.formats.writers.outputs import Outputs
    from ngca_cli.model.files import files_behind, holds_basis_of
    from ngca_cli.model.jobs import Request
    from ngca_cli.model.matching import open_for_model
    from ngca_cli.pipeline import load_model
    from ngca_cli.pipeline.applying import Wanted, apply
    from ngca_cli.report.account import Account, left_out_line, reading_notes
    from ngca_cli.report.request import Drawings

    drawings = Drawings(**drawing)
    if output is None and (
        not drawings or to or reconstruct or remove or completed or outlier_score
    ):
        output = "-"
    with session.start() as (console, runtime):
        target = None if output is None else Target.of(output, "-o", to)
        with Outputs([*data, *files_behind(model), *filter(None, [reading.metadata])]) as outputs:
            drawings.claim(outputs)
            if output is not None:
                console.make_way(output)
                outputs.claim(output, "-o")
            fitted = load_model(model, console.warn)
            if output is not None and holds_basis_of(output, fitted, model):
                cause = f"-o would write over the model's own basis: {output}."
                raise UsageError(cause, "Choose another name.")
            restores = reconstruct or completed or bool(remove)
            table = open_for_model(data, reading, fitted, runtime, True, restores)
            kept = resolve(keep, table.first, "--keep")
            request = Request(
                kept, reconstruct, _components(remove, fitted.dim), outlier_score, completed
            )
            applied = apply(fitted, table, outputs, Wanted(target, request, drawings), runtime)
            remarks, warnings = applied.prepared.remarks, applied.warnings
            if request.remove and drawings:
                names = component_names(request.remove)
                remarks.append(f"The output is without {names}. The pictures show the input.")
            # The console has warned already if the model was a bare basis.
            all_warnings = [*console.warned, *applied.all_warnings]
            on_input = [*filter(None, [left_out_line(table, kept=kept)]), *reading_notes(table)]
            all_notes = [*on_input, *applied.output_notes, *remarks]
            on_fonts = applied.draw(outputs, Account(typed_command(), all_warnings, all_notes))
        notes = [*applied.output_notes, *remarks, *map(str, on_fonts)]
        summary.describe_input(console, table, table.n_read, notes, kept=kept)
        for warning in warnings:
            console.warn(warning)
        summary.describe_output(console, [output, drawings.plot, drawings.report])
        summary.describe_findings(console, applied.findings)
        for found in applied.findings:
            for warning in found.warnings:
                console.warn(warning)


def _components(text: str | None, dim: int) -> list[int]:
    """The components that a list such as 1,3-4 or ngc2 names, counted from 0."""
    numbers: list[int] = []
    for item in [] if text is None else text.split(","):
        match = re.fullmatch(r"(?:ngc)?([0-9]{1,9})(?:-([0-9]{1,9}))?", item.strip())
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= dim:
            raise UsageError(f"--remove takes the model's components, 1 to {dim}, not {item!r}.")
        numbers += range(first - 1, last)
    return sorted(set(numbers))
