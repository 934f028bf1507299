"""Groups that hold the classes in unequal shares, so that centring mixes the classes."""

from collections import Counter

import numpy as np

from ngca_cli.base.wording import quoted
from ngca_cli.errors import Code, Message

MOST_CLASSES = 50  # a label of more values is a measurement or an id
NOTABLE = 0.1  # of the classes' variance


def warnings(counts: Counter[tuple[str, str]], column: str, label: str) -> list[Message]:
    """Warns if the groups hold the classes in unequal shares.

    `counts` gives the rows of each group and class. The measure is Goodman and Kruskal's (1954) τ,
    less what chance gives.
    """
    groups, classes = (
        {name: j for j, name in enumerate({*names})} for names in zip(*counts, strict=True)
    )
    if not 1 < len(classes) <= MOST_CLASSES:
        return []
    table = np.zeros((len(groups), len(classes)))
    for (group, kind), count in counts.items():
        table[groups[group], classes[kind]] = count
    n = table.sum()
    within = (n - np.sum(table**2 / table.sum(axis=1, keepdims=True))) / max(n - len(groups), 1)
    overall = (n - np.sum(table.sum(axis=0) ** 2) / n) / (n - 1)
    if (share := 1 - within / overall) < NOTABLE:
        return []
    cause = (
        f"The groups of {quoted(column)} hold the classes of {quoted(label)} in unequal shares, so "
        f"centring took away about {share:.0%} of the variance between the classes, and mixes them."
    )
    return [Message(Code.UNEQUAL_GROUPS, cause, "Compare with a fit without --center-by.")]
