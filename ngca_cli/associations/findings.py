"""What a column goes with, in figures and in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ngca_cli.associations.covariate import Covariate
from ngca_cli.base.wording import (
    component_name,
    component_names,
    listed,
    percentage,
    quoted,
    quoted_list,
)
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.association import Association, with_classes, with_numbers

FIELDS = ["column", "component", "r_squared", "p_value"]
LEVEL = 0.05  # shared among the tests
STRONG = 0.1  # of a component's variance
FELT = 0.01
MOST_COMPONENTS, MOST_COLUMNS = 4, 8  # that the summary names


@dataclass(frozen=True)
class Associated:
    name: str
    is_label: bool
    n_levels: int  # 0 for a column of numbers
    association: Association
    spread_p_values: Array  # of the test that its classes differ in their distance from the middle

    @classmethod
    def of(cls, covariate: Covariate, z: Array, is_label: bool, is_series: bool) -> "Associated":
        """z (n, k) are the components of the covariate's rows, in their order."""
        spread: Array = np.ones(z.shape[1])
        if covariate.classes is None:
            assert covariate.numbers is not None
            known = np.isfinite(covariate.numbers)
            association = with_numbers(z[known], covariate.numbers[known], is_series)
        else:
            z, classes = z[covariate.classes >= 0], covariate.classes[covariate.classes >= 0]
            association = with_classes(z, classes, is_series)
            if is_label and not len(_beyond_chance(association.p_values, 1)):
                spread = with_classes(np.abs(z - np.median(z, axis=0)), classes, is_series).p_values
        return cls(covariate.name, is_label, len(covariate.levels), association, spread)

    @property
    def records(self) -> list[tuple[str, str, float, float]]:
        """One for each component, with the FIELDS."""
        figures = zip(*(values.tolist() for values in self.association), strict=True)
        return [(self.name, component_name(k), share, p) for k, (share, p) in enumerate(figures)]


def verdicts(found: Sequence[Associated]) -> list[str]:
    """A sentence for the label, and for each other column that goes strongly with a component."""
    strong = [
        each
        for each in found
        if not each.is_label
        and np.any(
            each.association.r_squared[_beyond_chance(each.association.p_values, len(found))]
            >= STRONG
        )
    ]
    strong.sort(key=lambda each: -each.association.r_squared.max())
    said = [
        _sentence(each)
        for each in [*(each for each in found if each.is_label), *strong[:MOST_COLUMNS]]
    ]
    if more := strong[MOST_COLUMNS:]:
        said.append(
            "These columns are also associated with a component: "
            f"{quoted_list(each.name for each in more)}."
        )
    return said


def _beyond_chance(p_values: Array, n_columns: int) -> Indices:
    return np.flatnonzero(p_values < LEVEL / (n_columns * len(p_values)))


def _sentence(found: Associated) -> str:
    name, (r_squared, p_values) = quoted(found.name), found.association
    certain = _beyond_chance(p_values, 1)
    felt = certain[r_squared[certain] >= FELT]
    if len(felt):
        most = np.sort(felt[np.argsort(-r_squared[felt], kind="stable")[:MOST_COMPONENTS]])
        shares = [f"{percentage(r_squared[k])} of {component_name(k)}" for k in most.tolist()]
        rest = (
            f", and for smaller shares of {len(felt) - len(most)} more"
            if len(felt) > len(most)
            else ""
        )
        return f"{name} accounts for {listed(shares)}{rest}."
    if len(certain):
        return f"{name} accounts for under {FELT:.0%} of {component_names(certain.tolist())}."
    if len(wider := _beyond_chance(found.spread_p_values, 1)):
        names = component_names(wider.tolist())
        return (
            f"The classes of {name} have much the same means, but differ in spread along {names}."
        )
    return (
        f"{name} is not associated with any component: it accounts for no more than chance would."
    )


def means_in_clusters(covariate: Covariate, clusters: Indices, count: int) -> dict[str, Array]:
    """Its mean and its levels' shares in each cluster, by name. NaN where a cluster has none."""
    means = {}
    if covariate.numbers is not None and not covariate.is_time:
        known = np.isfinite(covariate.numbers)
        sums = np.bincount(clusters[known], covariate.numbers[known], count)
        means[covariate.name] = _ratio(sums, np.bincount(clusters[known], minlength=count))
    if covariate.classes is not None:
        known, width = covariate.classes >= 0, len(covariate.levels)
        cells = np.bincount(covariate.classes[known] * count + clusters[known], None, width * count)
        shares = _ratio(cells.reshape(width, count), np.bincount(clusters[known], minlength=count))
        names = (f"{covariate.name}={level}" for level in covariate.levels)
        means |= zip(names, shares, strict=True)
    return means


def _ratio(sums: Array | Indices, counts: Indices) -> Array:
    return sums / np.where(counts > 0, counts, np.nan)
