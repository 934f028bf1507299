"""Names for the array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


SLAB_CELLS = 1 << 20


def slabs(x: Array, axis: int = 0) -> list[Array]:
    """Views of x along an axis, small enough that copies of one cost little memory."""
    return np.array_split(x, max(min(x.size // SLAB_CELLS, x.shape[axis]), 1), axis)
