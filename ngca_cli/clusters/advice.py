"""What stood between a fit and the clusters that its user wanted."""

import numpy as np

from ngca_cli.base.wording import counted, quoted_list
from ngca_cli.clusters.mixture import MOST_COMPONENTS
from ngca_cli.clusters.partition import Partition
from ngca_cli.core.arrays import Array
from ngca_cli.errors import Code, Message
from ngca_cli.model.jobs import Components

# The upper tail over the lower, between the 1% points and the median. An exponential has 5.7, and
# a log-normal column passes this from a deviation of 0.8 in its logarithm.
SKEWED = 6.5
THINNING = 1.5  # the 99% point over the 95% point, from the median; an exponential has 1.7
FEWEST_VALUES = 20  # fewer are codes or counts, which a transform does not help


def on_the_count(components: Components, partition: Partition) -> list[Message]:
    asked = components.problem.settings.clusters
    if isinstance(asked, int) and partition.count < asked:
        cause = (
            f"There are too few distinct rows for --clusters {asked}, so the fit gives "
            f"{counted(partition.count, 'cluster')}."
        )
        return [Message(Code.FEWER_CLUSTERS, cause)]
    if len(partition.owners) >= MOST_COMPONENTS:
        cause = (
            f"The fit stopped at about {MOST_COMPONENTS} Gaussians, which is its limit, so there "
            "may be more clusters."
        )
        return [
            Message(
                Code.MAX_CLUSTERS_REACHED, cause, "To find more, fit parts of the table separately."
            )
        ]
    return []


def on_skewed_columns(components: Components) -> list[Message]:
    """Offers a transform for amounts such as money, whose few large values outweigh the rest."""
    problem = components.problem
    if problem.cells.transform or problem.moments.is_diagonal:
        return []
    cells = (problem.cells.samples or problem.samples).few.rows[:, : len(components.names)]
    names = [
        name for name, column in zip(components.names, cells.T, strict=True) if _is_skewed(column)
    ]
    if not names:
        return []
    cause = f"In {quoted_list(names, 4)}, a few large values weigh far more than the rest."
    return [Message(Code.SKEWED_COLUMNS, cause, "--transform asinh may give more useful clusters.")]


def _is_skewed(column: Array) -> bool:
    """A far cluster makes a long upper tail too, but its values do not thin out."""
    values = column[np.isfinite(column)]
    if len(np.unique(values)) < FEWEST_VALUES or values.min() < 0:
        return False
    low, middle, high, top = np.quantile(values, [0.01, 0.5, 0.95, 0.99])
    return bool(
        top - middle > SKEWED * (middle - low) and top - middle > THINNING * (high - middle)
    )
