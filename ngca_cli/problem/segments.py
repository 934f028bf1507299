"""The clusters of a fit, as they are described to a user."""

from dataclasses import dataclass

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.peaks import Partition


@dataclass(frozen=True)
class Segments:
    """The largest comes first."""

    partition: Partition
    sizes: Indices
    stability: Array  # the overlap with the likest cluster of a refit, from 0 to 1
    means: Array  # clusters × features, of the file's own cells
    correlations: Array  # clusters × features: of being in the cluster with the prepared column
