"""`ngca project`."""

import re
from typing import Annotated

from ngca_cli.base.wording import counted
from ngca_cli.cli.options import OUTPUT, Data, ModelPath, Output, Reading, Running, Seed, To, option
from ngca_cli.errors import UsageError


def project(
    data: Data,
    *,
    model: ModelPath,
    output: Output = "-",
    to: To = None,
    keep: Annotated[str | None, option(OUTPUT, "LIST", "More columns to carry along.")] = None,
    reconstruct: Annotated[
        bool, option(OUTPUT, None, "Write the table as the components explain it.", "--reconstruct")
    ] = False,
    remove: Annotated[
        str | None, option(OUTPUT, "LIST", "Write the table without these components: 1,3.")
    ] = None,
    completed: Annotated[
        bool, option(OUTPUT, None, "Write the table with only its holes filled.", "--completed")
    ] = False,
    outlier_score: Annotated[
        bool,
        option(OUTPUT, None, "Add a column that is larger for stranger rows.", "--outlier-score"),
    ] = False,
    reading: Reading,
    seed: Seed = 0,
    session: Running,
) -> None:
    """Project a table onto a model's components.

    The output has the label, the text and index columns, and then ngc1, ngc2, …

    [bold]Examples[/]
      ngca project new.csv --model basis.npy -o z.parquet
      ngca project eeg.csv --model basis.npy --remove 1 -o clean.csv
      zcat big.csv.gz | ngca project - --model basis.npy | head
    """
    if completed and (reconstruct or remove):
        raise UsageError("--completed changes no measured cell, and --reconstruct and --remove do.")

    from ngca_cli.cli import summary
    from ngca_cli.formats.readers.table.selection import resolve
    from ngca_cli.formats.writers import Target
    from ngca_cli.formats.writers.outputs import Outputs
    from ngca_cli.model.files import files_behind, holds_basis_of, load_model
    from ngca_cli.model.matching import open_for_model
    from ngca_cli.model.prepared_rows import PreparedTable
    from ngca_cli.model.projection import Request, write_projection
    from ngca_cli.problem.uncertainty import shrinkage_notes

    with session.start() as (console, runtime):
        target = Target.of(output, "-o", to)
        console.make_way(output)
        with Outputs([*data, *files_behind(model)]) as outputs:
            outputs.claim(output, "-o")
            fitted = load_model(model, console.warn)
            if holds_basis_of(output, fitted, model):
                cause = f"-o would write over the model's own basis: {output}."
                raise UsageError(cause, "Choose another name.")
            table = open_for_model(data, reading, fitted, runtime)
            kept = resolve(keep, table.first, "--keep")
            request = Request(
                kept, reconstruct, _components(remove, fitted.dim), outlier_score, completed
            )
            prepared = PreparedTable(table, fitted, runtime)
            prepared.meet_groups()
            notes = write_projection(outputs, target, prepared, fitted, runtime, request)
        notes += map(str, prepared.notes + shrinkage_notes(fitted.shrinkage or []))
        notes += [f"Filled {counted(prepared.n_filled, 'missing cell')}."] * bool(prepared.n_filled)
        summary.describe_input(console, table, table.n_read, notes)
        summary.describe_dropped(
            console,
            table,
            "left unchanged" if request.restores_columns else "components left empty",
        )
        for warning in prepared.warnings:
            console.warn(warning)
        summary.describe_output(console, [output])


def _components(text: str | None, dim: int) -> list[int]:
    """Such as 1,3-4 or ngc2, counted from 0."""
    numbers: list[int] = []
    for item in [] if text is None else text.split(","):
        match = re.fullmatch(r"(?:ngc)?([0-9]{1,9})(?:-([0-9]{1,9}))?", item.strip())
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= dim:
            raise UsageError(f"--remove takes the model's components, 1 to {dim}, not {item!r}.")
        numbers += range(first - 1, last)
    return sorted(set(numbers))
