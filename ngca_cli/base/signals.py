"""The signals with which a terminal or a scheduler ends a job, where the system has them."""

import signal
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
