"""The methods that the paper compares with."""

from ngca_cli.base.methods import Method
from ngca_cli.errors import Code, Message


def sample_notes(method: Method, size: int, n_rows: int) -> list[Message]:
    """A note that the method saw only `size` of the rows, if that is fewer than all."""
    if size >= n_rows:
        return []
    cause = f"{method.about.title} worked on a seeded sample of {size:,} of the {n_rows:,} rows."
    return [Message(Code.SAMPLED, cause)]
