"""Random numbers that follow from a row's values, and not from its place in the table."""

import numpy as np

from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.compact import Compact, is_sparse

CHUNK = 1 << 20  # rows; bounds the memory of temporary arrays


def scrambled(keys: Indices) -> Indices:
    """SplitMix64's output function (Steele, Lea and Flood 2014), from uint64 to uint64."""
    bits = (keys + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> 27) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> 31


def salted(keys: Indices, seed: int) -> Indices:
    """Other keys for each seed."""
    return np.asarray(keys, np.uint64) + scrambled(np.array([seed % 2**64], np.uint64))


def hash_weights(is_used: Mask) -> Indices:
    """The weights of `row_hashes`: a random odd number for a column in use, and otherwise 0."""
    return (scrambled(np.cumsum(is_used, dtype=np.uint64)) | 1) * is_used


def row_hashes(x: Compact, weights: Indices) -> Indices:
    """(n,): a hash of each row of x (n, d), which is the same whether x is sparse or dense.

    It is a weighted sum of the cells' bits, in which whole numbers wrap round and nothing is
    rounded. Cells are taken in float32, so the last digits of a computed value play no part.
    """
    with np.errstate(over="ignore"):
        single = np.add(x.data if is_sparse(x) else x, 0, dtype=np.float32)  # −0 becomes 0
    bits = np.fmin(single, np.inf, out=single).view(np.uint32)  # every NaN gets the same bits
    if not is_sparse(x):
        return scrambled(np.einsum("ij,j->i", bits, weights))
    running = np.zeros(len(bits) + 1, np.uint64)
    np.cumsum(bits * weights[x.indices], out=running[1:])
    return scrambled(np.diff(running[x.indptr]))


def copy_numbers(hashes: Indices) -> Indices:
    """For each of the hashes (n,), how many equal ones come before it."""
    order = np.argsort(hashes, kind="stable")
    ranked, numbers = hashes[order], np.empty(len(hashes), np.uint32)
    for start in range(0, len(hashes), CHUNK):
        part = slice(start, start + CHUNK)
        first_equal = np.searchsorted(ranked, ranked[part])
        numbers[order[part]] = start + np.arange(len(first_equal)) - first_equal
    return numbers


def keyed_normals(keys: Indices, width: int) -> Array:
    """(n, width) standard normals, each row a function of its key alone (Box and Muller 1958)."""
    bits = scrambled(np.add.outer(scrambled(keys), np.arange(-(-width // 2), dtype=np.uint64)))
    first, second = (half.astype(np.float32) for half in (bits >> 40, bits & 0xFFFFFF))
    radius, angle = np.sqrt(-2 * np.log((first + 1) / 2**24)), second * np.float32(np.pi / 2**23)
    return np.hstack([radius * np.cos(angle), radius * np.sin(angle)])[:, :width].astype(float)
