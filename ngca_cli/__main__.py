"""The way in. It takes the signals before anything slow is imported."""

import os
from contextlib import suppress

from ngca_cli.base.signals import STOPS, handling_stops


def main() -> None:
    with handling_stops(_stop_at_once):
        from ngca_cli import cli

        cli.main()


def _stop_at_once(number: int) -> None:
    """Ends the process on a signal. Until a command starts, there is nothing to clean up."""
    with suppress(OSError):
        os.write(2, f"Error: {STOPS[number]}\n".encode())
    os._exit(128 + number)


if __name__ == "__main__":
    main()
