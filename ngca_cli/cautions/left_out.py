"""Notes on columns that get zero loadings. A summary gathers them all into one line."""

from collections.abc import Iterable
from dataclasses import dataclass

from ngca_cli.base.wording import quoted_list
from ngca_cli.errors import Code, Message


def with_reason(names: Iterable[str], reason: str) -> str:
    return f"{quoted_list(names)} ({reason})"


@dataclass(frozen=True)
class LeftOut(Message):
    columns: str = ""  # their names, with the reason

    @classmethod
    def of(cls, code: Code, names: Iterable[str], reason: str, remedy: str = "") -> "LeftOut":
        columns = with_reason(names, reason)
        return cls(code, f"Gave zero loadings to {columns}.", remedy, columns=columns)
