"""--plot and --report, for `fit`, `project` and Python alike. It loads no matplotlib until used."""

import re
from dataclasses import dataclass

from ngca_cli.clusters.partition import CLUSTER
from ngca_cli.core.arrays import Array
from ngca_cli.errors import UsageError
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.readers.table.selection import one_column
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.problem import Problem
from ngca_cli.problem.principal import principal_axes
from ngca_cli.report import claim_figure

BY_CLUSTER = -1  # in the place of a column
MOST_PAIRED = 6  # components that a report draws against each other
ALIKE = 3  # a ratio of deviations at which one column counts nine times another in PCA


@dataclass(frozen=True)
class Comparison:
    """The PCA that a user would take: of the standardised columns, if their scales differ."""

    basis: Array
    title: str

    @classmethod
    def of(cls, problem: Problem, dim: int) -> "Comparison":
        deviations = problem.moments.deviation[problem.principal.columns]
        alike = deviations.max() < ALIKE * deviations.min()
        scale, sample = problem.scales(standardised=not alike), problem.samples.few.rows
        count = min(max(dim, 2), MOST_PAIRED, problem.whitening.rank)
        _, axes = principal_axes(problem.rows, problem.moments, sample, scale, count, 0)
        title = f"PCA of the {'same rows' if alike else 'standardised columns'}"
        if problem.settings.max_columns:
            title = "PCA of the chosen columns" + ("" if alike else ", standardised")
        return cls(scale[:, None] * axes, title)


@dataclass(frozen=True)
class Drawings:
    plot: str | None = None
    report: str | None = None
    color: str | None = None
    axes: str | None = None
    is_for_caller: bool = False  # Python is to draw the picture on Matplotlib axes

    def __bool__(self) -> bool:
        return self.plot is not None or self.report is not None or self.is_for_caller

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
        items = [
            re.fullmatch(r"(?:ngc)?([0-9]{1,9})", item.strip()) for item in self.axes.split(",")
        ]
        numbers = [int(item[1]) if item else 0 for item in items]
        if min(numbers) < 1 or len(numbers) > min(len({*numbers}), 2):
            raise UsageError(f"--axes takes one or two components, such as 1,3; not {self.axes!r}.")
        if dim is not None and max(numbers) > dim:
            raise UsageError(
                f"--axes {self.axes} asks for more than the model's {dim}.", "See --dim."
            )
        return [number - 1 for number in numbers]
