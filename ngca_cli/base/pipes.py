"""A standard stream whose reader has left, as `head` does."""

import os
from contextlib import suppress
from typing import IO, Any


class ReaderLeft(Exception):
    """Stdout has closed, and nothing else is left to write. That is no failure."""


def abandon(stream: IO[Any] | None) -> None:
    """Send the rest to nowhere. Python flushes as it exits, which would fail again, or wait."""
    with suppress(OSError, ValueError, AttributeError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())  # type: ignore[union-attr]
