"""How much of each component another column accounts for, and whether chance could do as much."""

from typing import NamedTuple

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.chi_square import upper_tail
from ngca_cli.core.whitening import whitening_of_rank

MOST_LAGS = 30
SERIAL_CELLS = 1 << 22  # of the filtered indicators of a series' classes


class Association(NamedTuple):
    """Each is (components,)."""

    r_squared: Array
    p_values: Array


def with_numbers(z: Array, y: Array, is_series: bool) -> Association:
    """For components z (n, k), in the rows' order, and a column y (n,). The test is Spearman's."""
    y = y[:, None]
    if is_series:
        return Association(_explained(z, y), _in_series(ranks(z), ranks(y)))
    return Association(
        _explained(z, y), upper_tail(1, (len(z) - 1) * _explained(ranks(z), ranks(y)))
    )


def with_classes(z: Array, classes: Indices, is_series: bool) -> Association:
    """The same for classes (n,), each of which occurs. The test is Kruskal and Wallis's (1952)."""
    count, r_squared = int(classes.max()) + 1, _between_classes(z, classes)
    if is_series:
        length = SERIAL_CELLS // count
        indicators = (classes[:length, None] == np.arange(count)).astype(float)
        return Association(r_squared, _in_series(ranks(z[:length]), indicators))
    statistics = (len(z) - 1) * _between_classes(ranks(z), classes)
    return Association(r_squared, upper_tail(count - 1, statistics))


def ranks(x: Array) -> Array:
    """Each column's, about 0. Values that differ only by rounding share their mean rank."""
    ranked = np.empty(x.shape)
    for j, column in enumerate(x.T):
        order = np.argsort(column)
        is_new = np.r_[True, np.diff(column[order]) > 1e-12 * np.abs(column[order][1:]).clip(1e-3)]
        starts = np.r_[np.flatnonzero(is_new), len(column)]
        ranked[order, j] = ((starts[:-1] + starts[1:] - len(column)) / 2)[np.cumsum(is_new) - 1]
    return ranked


def _explained(z: Array, y: Array) -> Array:
    """Each component's squared correlation with y (n, 1)."""
    z, y = z - z.mean(axis=0), y - y.mean(axis=0)
    y /= max(np.abs(y).max(), 1e-300)
    return _share((y.T @ z)[0] ** 2 / max(np.sum(y**2), 1e-300), z)


def _between_classes(z: Array, classes: Indices) -> Array:
    z = z - z.mean(axis=0)
    sums = np.array([np.bincount(classes, column) for column in z.T])
    return _share(sums**2 @ (1 / np.bincount(classes)), z)


def _share(explained: Array, centred: Array) -> Array:
    return (explained / np.maximum(np.sum(centred**2, axis=0), 1e-300)).clip(0, 1)


def _in_series(z: Array, y: Array) -> Array:
    """The p-values of the regression of each column of z (n, k) on y (n, any), in a time series.

    Both are first filtered by the autoregression that leaves that column of z independent from row
    to row (Cochrane and Orcutt 1949). Two series that merely wander then no longer agree.
    """
    p_values = []
    for column in z.T:
        weights = np.r_[1, -_autoregression(column)]
        news = np.convolve(column, weights, "valid")
        others = np.column_stack([np.convolve(each, weights, "valid") for each in y.T])
        news, others = news - news.mean(), others - others.mean(axis=0)
        to_white = whitening_of_rank(others.T @ others / max(np.sum(others**2), 1e-300))
        explained = np.sum((to_white.T @ (others.T @ news)) ** 2) / max(np.sum(others**2), 1e-300)
        statistic = (len(news) - 1) * explained / max(news @ news, 1e-300)
        p_values.append(upper_tail(to_white.shape[1], statistic) if to_white.size else 1.0)
    return np.array(p_values, float)


def _autoregression(series: Array) -> Array:
    """Its coefficients, by Burg's (1975) method. Akaike's criterion chooses how many."""
    forward = backward = series - series.mean()
    coefficients, variance = np.empty(0), 1.0
    best, least = coefficients, 0.0
    for order in range(1, min(MOST_LAGS, len(series) // 10) + 1):
        forward, backward = forward[1:], backward[:-1]
        reflection = 2 * (forward @ backward) / (forward @ forward + backward @ backward + 1e-300)
        forward, backward = forward - reflection * backward, backward - reflection * forward
        coefficients = np.r_[coefficients - reflection * coefficients[::-1], reflection]
        variance *= max(1 - reflection**2, 1e-9)
        if (criterion := len(series) * np.log(variance) + 2 * order) < least:
            best, least = coefficients, criterion
    return best
