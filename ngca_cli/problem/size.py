"""How many dimensions n rows can bear. Whitening more turns noise into structure."""

from math import isqrt

from ngca_cli.base.limits import MAX_WHITENED, ROWS_PER_DIMENSION
from ngca_cli.base.settings import Settings

SAMPLE_CELLS = 1 << 24
FEWEST_ROWS_PER_COLUMN = 10
FEWEST_KEPT, MOST_KEPT = 4, 100
ALWAYS_WHITENED = 500  # columns, whose search takes under 500 MB
SQUARE_MATRICES = 96  # with its samples, a search of 800 to 2,000 columns takes about so many d × d
LANCZOS_WORK = 10  # products with the table for each component, beside one for each column


def is_wide(n_samples: int, width: int, settings: Settings) -> bool:
    """Whether to reduce a table with no d × d matrix. Few columns need only two rows each."""
    bearable = max(n_samples / ROWS_PER_DIMENSION, min(n_samples / 2, MOST_KEPT))
    pca_dim = settings.pca_dim
    affordable = max(settings.most_whitened, pca_dim or 0)
    return width > min(bearable, affordable, LANCZOS_WORK * max(pca_dim or width, MOST_KEPT))


def most_whitened(memory: int, is_sparse: bool) -> int:
    """How many columns can be searched without a reduction, within so many bytes.

    A sparse table would have to be made dense for that, which costs far more than reading it.
    """
    fitting = 0 if is_sparse else isqrt(memory // (8 * SQUARE_MATRICES))
    return min(max(fitting, ALWAYS_WHITENED), MAX_WHITENED)


def reduced_size(n_samples: int, dim: int | None = None) -> int:
    return max(min(n_samples // ROWS_PER_DIMENSION, MOST_KEPT), FEWEST_KEPT, dim or 0)


def separable_size(n_samples: int, dim: int | None) -> int:
    """How many sources the rows can separate. m of them have m²/2 angles, at two rows each."""
    return max(isqrt(n_samples), dim or 0)


def largest_sample(rank: int) -> int:
    """The most rows in a whitened sample. That bounds its memory, unless the table is very wide."""
    return max(SAMPLE_CELLS // rank, FEWEST_ROWS_PER_COLUMN * rank)
