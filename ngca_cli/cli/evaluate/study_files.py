"""What `evaluate classify` and `evaluate synthetic` do alike."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ngca_cli.base.wording import counted
from ngca_cli.cli.console import Console
from ngca_cli.cli.evaluate.printing import print_json
from ngca_cli.core.stored import Record
from ngca_cli.errors import Code, Message, NgcaError, UsageError
from ngca_cli.formats.writers import Target
from ngca_cli.formats.writers.outputs import STDOUT, Outputs
from ngca_cli.formats.writers.records import records_target, write_records
from ngca_cli.report import claim_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class StudyFiles:
    outputs: Outputs
    runs: Target | None
    plot: str | None
    json: bool

    @classmethod
    def claim(
        cls, outputs: Outputs, runs: str | None, plot: str | None, json: bool
    ) -> "StudyFiles":
        if runs == STDOUT and json:
            raise UsageError("-o - and --json would both write to stdout.")
        if runs is not None:
            outputs.claim(runs, "-o")
        if plot is not None:
            claim_figure(outputs, plot, "--plot")
        return cls(outputs, None if runs is None else records_target(runs, "-o"), plot, json)

    def write(self, console: Console, runs: list[Record], draw: Callable[[], "Figure"]) -> None:
        """Failed runs are reported here, so that no study can hide them."""
        console.clear()
        failures = Counter((run["method"], run["failure"]) for run in runs if run["failure"])
        if failures.total() == len(runs):
            raise NgcaError(
                Code.RUNS_FAILED, f"All {counted(len(runs), 'run')} failed. {runs[0]['failure']}"
            )
        for (method, cause), count in failures.items():
            console.warn(
                Message(Code.RUNS_FAILED, f"{method} failed in {counted(count, 'run')}: {cause}")
            )
        if self.plot:
            from ngca_cli.report.canvas import drawing, write_figure

            with drawing():
                write_figure(self.outputs, self.plot, draw())
        if self.runs:
            write_records(self.outputs, self.runs, runs, list(runs[0]))

    def print_summary(self, cells: list[Record], as_table: Callable[[list[Record]], None]) -> None:
        """Prints the study's summary on stdout, unless its runs went there."""
        if self.json:
            print_json(cells)
        elif not (self.runs and self.runs.path == STDOUT):
            as_table(cells)
