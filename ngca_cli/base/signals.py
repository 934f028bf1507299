"""The signals with which a terminal or a scheduler ends a job, where the system has them."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

STOPS = {
    getattr(signal, name): message
    for name, message in {
        "SIGINT": "Interrupted.",
        "SIGTERM": "Terminated.",
        "SIGHUP": "Stopped, because the terminal or the connection has closed.",
        "SIGXCPU": "The job's limit on CPU time has been reached.",
        "SIGUSR1": "Stopped by SIGUSR1, with which a scheduler warns that time is up.",
        "SIGUSR2": "Stopped by SIGUSR2, with which a scheduler warns that time is up.",
    }.items()
    if hasattr(signal, name)
}
RESEND_SECONDS = 0.05  # far longer than a finalizer takes to return


class Terminated(BaseException):
    """Raised when a signal stops the command. Its argument is the signal."""


@contextmanager
def handling_stops(handle: Callable[[int], object]) -> Iterator[None]:
    """Sends the signals that stop a job to `handle`.

    Signals that are ignored, as under nohup, stay so. Only the main thread gets signals.
    """
    is_main = threading.current_thread() is threading.main_thread()
    before = {
        stop: signal.signal(stop, lambda number, _: handle(number))
        for stop in STOPS
        if is_main and signal.getsignal(stop) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)


@contextmanager
def raising_on_stops() -> Iterator[None]:
    """Ends the block with `Terminated` on a signal, so that its clean-up runs.

    The exception starts wherever the main thread happens to be. A finalizer there would discard it,
    and an import may turn it into an error of its own.
    """
    received: list[int] = []
    usual_hook = sys.unraisablehook

    def terminate(number: int) -> None:
        # A scheduler may send more signals during the clean-up. Only a user's Ctrl-C cuts it short.
        if not received or number == signal.SIGINT:
            received.append(number)
            raise Terminated(number)

    def resend_if_discarded(discarded: "sys.UnraisableHookArgs") -> None:
        if isinstance(discarded.exc_value, Terminated):
            timer = threading.Timer(RESEND_SECONDS, os.kill, (os.getpid(), received.pop()))
            timer.daemon = True
            timer.start()
        else:
            usual_hook(discarded)

    sys.unraisablehook = resend_if_discarded
    try:
        with handling_stops(terminate):
            yield
    except Exception as error:
        if received:
            raise Terminated(received[0]) from error
        raise
    finally:
        sys.unraisablehook = usual_hook
