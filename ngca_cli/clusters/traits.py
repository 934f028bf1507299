"""What sets each cluster apart, in words: "high age (61.2)", or "status not married (96%)"."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ngca_cli.base.wording import rough_mean, short_name, shortened
from ngca_cli.core.arrays import Array
from ngca_cli.core.regression import leading
from ngca_cli.preparation.coded import Coded


class Trait(NamedTuple):
    feature: int
    is_high: bool
    is_relative: bool = False  # to a similar cluster, and not to the whole table


def traits_of(
    differences: Array, means: Array, coded: Sequence[Coded], count: int
) -> list[list[Trait]]:
    """About `count` for each cluster, such that no two clusters have the same.

    `differences` (k, d) are the clusters' means less the table's, in deviations of the prepared
    columns. `means` (k, d) are of the file's cells, and NaN where a cluster has none.
    """
    differences = np.where(np.isnan(means), np.nan, differences)
    traits = []
    for own, own_means in zip(np.nan_to_num(differences), np.nan_to_num(means), strict=True):
        own = _one_level_each(own, own_means, coded)
        traits.append([Trait(j, bool(own[j] > 0)) for j in leading(own, count) if own[j]])
    for a, b in combinations(range(len(traits)), 2):
        if {*traits[a]} == {*traits[b]}:
            gaps = np.nan_to_num(differences[a] - differences[b])
            for trait in traits[a]:  # so that a third like cluster does not undo this difference
                gaps[trait.feature] *= not trait.is_relative
            if gaps[j := int(np.abs(gaps).round(9).argmax())]:
                for cluster, is_high in ((a, gaps[j] > 0), (b, gaps[j] < 0)):
                    others = [trait for trait in traits[cluster] if trait.feature != j]
                    traits[cluster] = [*others, Trait(j, bool(is_high), is_relative=True)]
    return traits


def _one_level_each(differences: Array, means: Array, coded: Sequence[Coded]) -> Array:
    """Of each category's levels, keeps the one that says most.

    That a cluster has a level says more than that it lacks one, if most of its rows have it.
    """
    differences = differences.copy()
    for column in coded:
        if not column.category.is_ordered:
            own, shares = differences[column.features], means[column.features]
            strengths = own * ((own > 0) & (shares > 0.5))
            if not strengths.any():
                strengths = np.abs(own) * np.where(own > 0, shares, 1 - shares)
            differences[np.delete(column.features, strengths.argmax())] = 0
    return differences


def in_words(
    trait: Trait, means: Array, names: Sequence[str], coded: Sequence[Coded], width: int
) -> str:
    """`means` (d,) are the cluster's, and `width` is the most that a name may take."""
    j, mean = trait.feature, means[trait.feature]
    value = rough_mean(mean)
    for column in coded:
        if j not in column.features:
            continue
        if column.category.is_ordered:
            value = column.levels(means[None])[0] or value
        elif trait.is_high:
            return f"{short_name(names[j], width)} ({mean:.0%})"
        else:
            level = column.category.levels[column.features.tolist().index(j)]
            name = shortened(column.category.column, max(width - len(level), width // 2))
            return f"{name} not {shortened(level, width - len(name))} ({1 - mean:.0%})"
    word = ("high" if trait.is_high else "low") + ("er" if trait.is_relative else "")
    return f"{word} {short_name(names[j], width)} ({value})"
