"""The life of one command: its threads and console, and how it ends."""

import shlex
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import typer

from ngca_cli.base.pipes import ReaderLeft, abandon
from ngca_cli.base.signals import STOPS, Terminated, raising_on_stops
from ngca_cli.cli.retry import amended
from ngca_cli.errors import NgcaError, Refusal

if TYPE_CHECKING:
    from ngca_cli.cli.console import Console
    from ngca_cli.engine.runtime import Runtime


@dataclass(frozen=True)
class Session:
    threads: int | None
    quiet: bool

    @contextmanager
    def start(self) -> Iterator[tuple["Console", "Runtime"]]:
        import pyarrow

        from ngca_cli.cli.console import Console
        from ngca_cli.engine.resources import default_threads
        from ngca_cli.engine.runtime import running

        # Its own handlers would take SIGINT and SIGTERM while it parses, and may drop them.
        pyarrow.enable_signal_handlers(False)
        console = Console(self.quiet)
        try:
            with running(self.threads or default_threads(), console) as runtime:
                yield console, runtime
        finally:
            console.clear()


@contextmanager
def reporting_failures(debug: bool) -> Iterator[None]:
    """Turn any exception into a sentence and an exit status."""
    try:
        with raising_on_stops():
            yield
    except ReaderLeft:
        abandon(sys.stdout)
    except (Exception, KeyboardInterrupt, Terminated) as error:
        from ngca_cli.cli.console import Console

        status, message = _explain(error)
        with suppress(OSError):
            if debug:
                traceback.print_exc()
            (console := Console(quiet=True)).error(message)
            if isinstance(error, Refusal):
                command = error.changes and amended(sys.argv[1:], error.changes)
                console.advise(error.findings, command or None)
        abandon(sys.stdout)
        raise typer.Exit(status) from None


def _explain(error: BaseException) -> tuple[int, str]:
    match error:
        case NgcaError():
            return error.exit_status, str(error)
        case KeyboardInterrupt():
            return 128 + signal.SIGINT, STOPS[signal.SIGINT]
        case Terminated():
            return 128 + error.args[0], STOPS[error.args[0]]
        case MemoryError():
            return 1, "Out of memory. Lower --memory or --threads, or use fewer --columns."
        case OSError(errno=int()):
            return 1, f"{error.strerror}{f': {error.filename}' if error.filename else ''}."
    return 1, f"Unexpected {type(error).__name__}: {error}. This is a bug; --debug shows where."


def typed_command() -> str:
    return shlex.join(["ngca", *sys.argv[1:]])
