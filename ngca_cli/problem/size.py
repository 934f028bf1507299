"""How many dimensions n rows can bear. Whitening more turns noise into structure."""

from math import isqrt

from ngca_cli.base.limits import MAX_WHITENED, ROWS_PER_DIMENSION

SAMPLE_CELLS = 1 << 24
FEWEST_ROWS_PER_COLUMN = 10
FEWEST_KEPT, MOST_KEPT = 4, 100
LANCZOS_WORK = 10  # products with the table for each component, beside one for each column


def is_wide(n_samples: int, width: int, pca_dim: int | None = None) -> bool:
    """Whether to reduce a table with no d × d matrix. Few columns need only two rows each."""
    bearable = max(n_samples / ROWS_PER_DIMENSION, min(n_samples / 2, MOST_KEPT))
    return width > min(bearable, MAX_WHITENED, LANCZOS_WORK * max(pca_dim or width, MOST_KEPT))


def reduced_size(n_samples: int, dim: int | None = None) -> int:
    return max(min(n_samples // ROWS_PER_DIMENSION, MOST_KEPT), FEWEST_KEPT, dim or 0)


def separable_size(n_samples: int, dim: int | None) -> int:
    """How many sources the rows can separate. m of them have m²/2 angles, at two rows each."""
    return max(isqrt(n_samples), dim or 0)


def largest_sample(rank: int) -> int:
    """The most rows in a whitened sample. That bounds its memory, unless the table is very wide."""
    return max(SAMPLE_CELLS // rank, FEWEST_ROWS_PER_COLUMN * rank)
