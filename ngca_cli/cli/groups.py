"""Lets commands share sets of options, which Typer cannot do by itself."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from ngca_cli.cli.session import reporting_failures


@dataclass(frozen=True)
class Group:
    """`Annotated[T, Group(build)]` stands for the options of `build`, which makes the T."""

    build: Callable[..., Any]

    @property
    def parameters(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.build).parameters.values())


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer should see it: with every option, and no exception but an exit."""
    groups, flat = {}, []
    for name, parameter in inspect.signature(command).parameters.items():
        marks = getattr(parameter.annotation, "__metadata__", [None])
        if isinstance(marks[0], Group):
            groups[name] = marks[0]
        flat += groups[name].parameters if name in groups else [parameter]

    @wraps(command)
    def run(**given: Any) -> None:
        with reporting_failures(given["debug"]):
            for name, group in groups.items():
                given[name] = group.build(**{p.name: given.pop(p.name) for p in group.parameters})
            command(**given)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
