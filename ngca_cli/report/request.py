"""--plot and --report, for `fit`, `project` and Python alike. It loads no matplotlib until used."""

import re
from dataclasses import dataclass

from ngca_cli.errors import UsageError
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.readers.table.selection import one_column
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model import CLUSTER
from ngca_cli.report import claim_figure

BY_CLUSTER = -1  # in the place of a column


@dataclass(frozen=True)
class Drawings:
    plot: str | None = None
    report: str | None = None
    color: str | None = None
    axes: str | None = None

    def __bool__(self) -> bool:
        return self.plot is not None or self.report is not None

    def claim(self, outputs: Outputs) -> None:
        if self.plot is not None:
            claim_figure(outputs, self.plot, "--plot")
        if self.report is not None:
            claim_figure(outputs, self.report, "--report", page=True)
        if not self and (self.color is not None or self.axes is not None):
            raise UsageError("--color and --axes are for --plot and --report.")
        self.shown(None)

    def colour(self, table: Table, has_clusters: bool) -> int | None:
        """The column's place, or BY_CLUSTER. By default it is the label, and else the cluster."""
        label, names = table.selection.label, {column.name for column in table.first.columns}
        if self.color is None:
            return BY_CLUSTER if label is None and has_clusters else label
        if has_clusters and self.color == CLUSTER and CLUSTER not in names:
            return BY_CLUSTER
        return one_column(self.color, table.first, "--color")

    def shown(self, dim: int | None) -> list[int]:
        """One or two components, from 0. With no `dim`, only the spelling is checked."""
        if self.axes is None:
            return [0, 1][:dim]
        items = [re.fullmatch(r"(?:ngc)?([0-9]{1,9})", own.strip()) for own in self.axes.split(",")]
        numbers = [int(item[1]) if item else 0 for item in items]
        if min(numbers) < 1 or len(numbers) > min(len({*numbers}), 2):
            raise UsageError(f"--axes takes one or two components, such as 1,3; not {self.axes!r}.")
        if dim is not None and max(numbers) > dim:
            raise UsageError(
                f"--axes {self.axes} asks for more than the model's {dim}.", "See --dim."
            )
        return [number - 1 for number in numbers]
