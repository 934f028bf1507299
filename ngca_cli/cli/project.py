"""`ngca project`."""

from typing import Annotated

from ngca_cli.cli.options import OUTPUT, Data, ModelPath, Output, Reading, Running, Seed, To, option


def project(
    data: Data,
    *,
    model: ModelPath,
    output: Output = "-",
    to: To = None,
    keep: Annotated[str | None, option(OUTPUT, "LIST", "More columns to carry along.")] = None,
    reading: Reading,
    seed: Seed = 0,
    session: Running,
) -> None:
    """Project a table onto a model's components.

    The output has the label, the text and index columns, and then ngc1, ngc2, …

    [bold]Examples[/]
      ngca project new.csv --model basis.npy -o z.parquet
      zcat big.csv.gz | ngca project - --model basis.npy | head
    """
    from ngca_cli.cli import summary
    from ngca_cli.formats.readers.selection import resolve
    from ngca_cli.formats.writers import Target
    from ngca_cli.formats.writers.outputs import Outputs
    from ngca_cli.model.files import files_behind, load_model
    from ngca_cli.model.matching import open_for_model
    from ngca_cli.model.projection import write_projection

    with session.start() as (console, runtime):
        target = Target.of(output, "-o", to)
        console.make_way(output)
        with Outputs([*data, *files_behind(model)]) as outputs:
            outputs.claim(output, "-o")
            fitted = load_model(model, console.warn)
            table = open_for_model(data, reading, fitted, runtime)
            kept = resolve(keep, table.first, "--keep")
            notes = write_projection(outputs, target, table, fitted, runtime, kept)
        summary.describe_input(console, table, table.n_read, notes)
        summary.describe_dropped(console, table, "components left empty")
        summary.describe_output(console, [output])
