"""Streams a table through a model to a file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pyarrow as pa

from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import UsageError
from ngca_cli.formats.writers import Target, write_table
from ngca_cli.formats.writers.heading import Block
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model import Model
from ngca_cli.model.layout import Layout, Request
from ngca_cli.model.prepared_rows import PreparedBatch, PreparedTable


class Onlooker(Protocol):
    """Sees each batch on its way, so that the input need not be read again."""

    columns: list[int]  # that it wants carried

    def see(self, batch: PreparedBatch, carried: Mapping[int, pa.Array]) -> None: ...


@dataclass
class Projected:
    notes: list[str] = field(default_factory=list)  # on what the format has no place for
    n_scored: int = 0
    n_flagged: int = 0


def write_projection(
    outputs: Outputs,
    target: Target,
    prepared: PreparedTable,
    model: Model,
    runtime: Runtime,
    request: Request,
    onlooker: Onlooker | None = None,
) -> Projected:
    table, done = prepared.table, Projected()
    request.check(model)
    layout = Layout(table, model, request, target.format)
    if not set(request.keep) <= set(layout.carried):
        raise UsageError(f"{target.format} output has no place for the columns of --keep.")
    read = [*layout.carried, *layout.worded, *(onlooker.columns if onlooker else ())]
    read = list(dict.fromkeys(read))

    def batches() -> Iterator[tuple[PreparedBatch, dict[int, pa.Array]]]:
        compact = not (onlooker or request.restores_columns or request.outlier_score)
        for batch in prepared.batches(read, compact=compact):
            cells = dict(zip(read, batch.raw.carried, strict=True))
            if onlooker:
                onlooker.see(batch, cells)
            yield batch, cells

    def transform(item: tuple[PreparedBatch, dict[int, pa.Array]]) -> tuple[Block, Array]:
        with np.errstate(invalid="ignore"):  # in rows that are dropped
            values = request.values(model, prepared.preparation, item[0])
            return layout.block(values, *item), values[:, -1]

    def blocks() -> Iterator[Block]:
        apply = runtime.map if request.outlier_score else map
        for block, scores in apply(transform, batches()):
            if layout.has_verdicts:
                done.n_scored += int(np.sum(~np.isnan(scores)))
                done.n_flagged += int(np.sum(scores > (model.threshold or 0)))
            yield block

    table.start_stage("Projecting", runtime)
    write_table(outputs, target, layout.heading(), blocks(), runtime)
    if layout.lost:
        done.notes.append(f"{target.format} output has no place for {quoted_list(layout.lost)}.")
    return done
