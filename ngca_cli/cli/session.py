"""The life of one command: its threads and console, and how it ends."""

import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

import typer

from ngca_cli.base.signals import STOPS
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


class Terminated(BaseException):
    """What KeyboardInterrupt is to SIGINT. Its argument is the signal."""


def stop_on_signals() -> None:
    def stop(number: int, _: object) -> NoReturn:
        for repeated in STOPS:  # a scheduler may send more, and the cleaning up must finish
            signal.signal(repeated, signal.SIG_IGN)
        raise Terminated(number)

    for number in STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, stop)


@contextmanager
def reporting_failures(debug: bool) -> Iterator[None]:
    """Turn any exception into a sentence and an exit status."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        _abandon_stdout()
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
        _abandon_stdout()
        raise typer.Exit(status) from None


def _explain(error: BaseException) -> tuple[int, str]:
    match error:
        case NgcaError():
            return error.exit_status, str(error)
        case KeyboardInterrupt():
            return 130, "Interrupted."
        case Terminated():
            return 128 + error.args[0], STOPS[error.args[0]]
        case MemoryError():
            return 1, "Out of memory. Lower --memory or --threads, or use fewer --columns."
        case OSError(errno=int()):
            return 1, f"{error.strerror}{f': {error.filename}' if error.filename else ''}."
    return 1, f"Unexpected {type(error).__name__}: {error}. This is a bug; --debug shows where."


def _abandon_stdout() -> None:
    """Python flushes stdout as it exits, which would fail again or wait on a full pipe."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
