"""The user's own command, with some options changed."""

import shlex
from collections.abc import Mapping, Sequence


def amended(arguments: Sequence[str], changes: Mapping[str, str]) -> str | None:
    """One line for the shell. None if an argument holds what a terminal cannot show."""
    kept, rest = ["ngca"], list(arguments)
    while rest and rest[0] != "--":
        flag, has_value, _ = (argument := rest.pop(0)).partition("=")
        if flag not in changes:
            kept.append(argument)
        elif not has_value:
            del rest[:1]
    for flag, value in changes.items():
        kept += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
    line = shlex.join([*kept, *rest])
    return line if line.isprintable() else None
