"""Streams a table through a model to a file."""

from collections.abc import Iterator, Sequence

import numpy as np

from ngca_cli.base.choices import OutputFormat
from ngca_cli.base.wording import component_name, quoted_list
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import UsageError
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.writers import Target, write_table
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model import Model


def write_projection(
    outputs: Outputs,
    target: Target,
    table: Table,
    model: Model,
    runtime: Runtime,
    keep: Sequence[int] = (),
) -> list[str]:
    """Returns notes on what the format has no place for."""
    label, columns = table.selection.label, table.first.columns
    wanted = list(dict.fromkeys([*table.selection.passengers(table.first), *keep]))
    room = {OutputFormat.NPY: 0, OutputFormat.LIBSVM: int(label is not None)}.get(target.format)
    carried = wanted[:room]
    if not set(keep) <= set(carried):
        raise UsageError(f"{target.format} output has no place for the columns of --keep.")
    heading = Heading(
        [component_name(j) for j in range(model.dim)],
        [columns[j] for j in carried],
        labelled=label in carried,
    )

    def blocks() -> Iterator[Block]:
        for batch, complete in table.batches(carried, runtime):
            z = model.project(batch.values)
            if complete is not None:
                z[~complete] = np.nan
            yield Block(z, batch.carried)

    table.start_stage("Projecting", runtime)
    write_table(outputs, target, heading, blocks(), runtime)
    lost = [columns[j].name for j in wanted[len(carried) :]]
    return [f"{target.format} output has no place for {quoted_list(lost)}."] if lost else []
