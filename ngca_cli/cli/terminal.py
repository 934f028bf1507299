"""Colour and the progress bar. Only a terminal pays for importing rich."""

from rich import progress
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

OVERRUN_SHARE = 0.8  # where the bar stands after outlasting its estimate


class Terminal:
    def __init__(self) -> None:
        self.console = Console(stderr=True, highlight=False)
        self.bars_allowed = self.console.is_interactive
        self.bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(None),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=self.console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            expand=True,
        )

    def start(self, stage: str, total: float | None) -> None:
        if self.bars_allowed:
            for task in self.bar.task_ids:
                self.bar.remove_task(task)
            self.bar.add_task(stage, total=total)
            self.bar.start()

    def advance(self, amount: float) -> None:
        for task in self.bar.tasks:
            overrun = task.total and task.completed + amount > 1.001 * task.total
            total = (task.completed + amount) / OVERRUN_SHARE if overrun else task.total
            self.bar.update(task.id, advance=amount, total=total)

    def clear(self) -> None:
        if self.bar.live.is_started:
            self.bar.stop()

    def print(self, text: str, style: str, label: str, label_style: str) -> None:
        indent = len(text) - len(text.lstrip(" "))
        line = Text.assemble((label, label_style), (text[indent:], style))
        self.console.print(Padding(line, (0, 0, 0, indent), expand=False) if indent else line)
