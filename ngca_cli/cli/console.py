"""Everything that goes to stderr: a bar on a terminal, plain lines in a log."""

import sys
import threading
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ngca_cli.base.pipes import abandon
from ngca_cli.base.wording import printable
from ngca_cli.engine.runtime import Progress
from ngca_cli.errors import Message

if TYPE_CHECKING:
    from ngca_cli.cli.terminal import Terminal

NOTICEABLE_SECONDS = 2.0


class Console(Progress):
    def __init__(self, quiet: bool) -> None:
        self.quiet, self.started = quiet, time.monotonic()
        self.lock = threading.Lock()
        self.stage = ""
        self.logged: set[str] = set()
        self.timer: threading.Timer | None = None
        self.warned: set[Message] = set()
        self.terminal: Terminal | None = None
        if sys.stderr.isatty():
            from ngca_cli.cli import terminal

            self.terminal = terminal.Terminal()

    def start(self, stage: str, total: float | None = None) -> None:
        if self.quiet:
            return
        if self.terminal:
            self.terminal.start(stage, total)
        elif stage != self.stage:
            self._log_if_it_lasts(stage)

    def _log_if_it_lasts(self, stage: str) -> None:
        """The line comes while the stage runs, so that a job's log shows where its time goes."""
        self.clear()
        self.stage = stage
        if stage in self.logged:
            return
        line = f"{time.monotonic() - self.started:7.1f} s  {stage}"

        def log() -> None:
            self.logged.add(stage)
            self._print(line)

        self.timer = threading.Timer(NOTICEABLE_SECONDS, log)
        self.timer.daemon = True
        self.timer.start()

    def advance(self, amount: float = 1) -> None:
        if self.terminal:
            with self.lock:
                self.terminal.advance(amount)

    def clear(self) -> None:
        """End the stage: take its bar away, or drop its line if that has not been logged yet."""
        self.stage = ""
        if timer := self.timer:
            timer.cancel()
            timer.join()
        if self.terminal:
            self.terminal.clear()

    def make_way(self, path: str) -> None:
        """A bar would garble results that go to the same screen."""
        if path == "-" and self.terminal and not stdout_is_file():
            self.terminal.clear()
            self.terminal.bars_allowed = False

    def say(self, text: str, style: str = "") -> None:
        if not self.quiet:
            self._print(text, style)

    def notes(self, texts: Iterable[str | Message]) -> None:
        for text in filter(None, texts):
            self.say(f"  {text}", "dim")

    def warn(self, message: Message) -> None:
        if message not in self.warned:
            self._print(str(message), label="Warning: ", label_style="bold yellow")
        self.warned.add(message)

    def error(self, text: str) -> None:
        self._print(text, label="Error: ", label_style="bold red")

    def advise(self, lines: Iterable[str], command: str | None) -> None:
        for line in lines:
            self._print(f"  {line}")
        if command:  # past the terminal's wrapping, so that it can be copied
            _log(f"Try: {command}")

    def _print(self, text: str, style: str = "", label: str = "", label_style: str = "") -> None:
        if self.terminal:
            self.terminal.print(printable(text), style, label, label_style)
        else:
            _log(label + printable(text))


def _log(line: str) -> None:
    try:
        print(f"{line}\n", end="", file=sys.stderr, flush=True)  # one write, for two threads
    except BrokenPipeError:  # nobody reads on, and the files are still to be written
        abandon(sys.stderr)


def stdout_is_file() -> bool:
    """Whether stdout is a file, and not the screen or a pipe to a program that may print there."""
    return sys.stdout is not None and sys.stdout.seekable() and not sys.stdout.isatty()
