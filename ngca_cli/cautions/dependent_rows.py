"""Rows that repeat, or that follow from those before them."""

import numpy as np

from ngca_cli.base.methods import Method
from ngca_cli.base.wording import component_names
from ngca_cli.cautions.evidence import Evidence
from ngca_cli.core.arrays import Array
from ngca_cli.core.effective_size import drifts
from ngca_cli.core.normality import Departure, chance_level
from ngca_cli.errors import Code, Message
from ngca_cli.problem import Problem

SLOW = 20  # rows that count as one
MOST_COLUMNS = 50
NOTABLE, LARGE = 1.05, 2  # rows that count as one
ALIKE = "Neighbouring rows are alike"
EITHER_WAY = "If the rows are in time order, use --series; if not, --no-series stops this message."


def notes(evidence: Evidence) -> list[Message]:
    problem, found = evidence.problem, series_notes(evidence.problem)
    if problem.order.copies > NOTABLE:
        times = f"{problem.order.copies:.2g} times"
        cause = (
            f"Rows are repeated: the average row appears {times}. The tests and standard errors "
            "allow for that."
        )
        found.append(Message(Code.REPEATED_ROWS, cause))
    if may_be_series(problem) and not warnings(evidence):
        found += alike_notes(problem, evidence.basis)
    return found


def series_notes(problem: Problem) -> list[Message]:
    if problem.settings.series:
        cause = "The rows are a time series, so the tests allow for their autocorrelation."
        return [Message(Code.SERIAL_ROWS, cause)]
    if problem.order.is_series:
        cause = "The rows were treated as a time series, since each is close to the one before."
        return [Message(Code.SERIAL_ROWS, cause, "If they are not one, use --no-series.")]
    return []


def alike_notes(problem: Problem, basis: Array) -> list[Message]:
    """A note if the errors of the components (d, k) would be larger in a time series."""
    if may_be_series(problem) and np.any(_losses_in_series(problem, basis) > NOTABLE):
        cause = f"{ALIKE}, but were taken as independent, so the result may seem surer than it is."
        return [Message(Code.ALIKE_ROWS, cause, EITHER_WAY)]
    return []


def warnings(evidence: Evidence) -> list[Message]:
    """A Gaussian series wanders, and if its rows are taken as independent, that is a shape."""
    problem, basis = evidence.problem, evidence.basis
    claims_shape = basis.size and problem.settings.method not in (Method.PCA, Method.LPP)
    if not (claims_shape and may_be_series(problem)):
        return []
    losses = _losses_in_series(problem, basis)
    if losses.max() <= NOTABLE:
        return []
    z = (problem.samples.few.rows @ basis).T
    shapes, chance = Departure.of(z, z[:0]), chance_level(problem.whitening.rank)
    # A component that is weak anyway owes little to a mild likeness of the rows.
    owes_much = (losses > LARGE) | (shapes.excess > chance)
    weak = np.flatnonzero(owes_much & (shapes.discounted(losses).excess <= chance))
    return (
        [drift_warning(f"{component_names(weak)} may show only slow drift, and no real shape")]
        if len(weak)
        else []
    )


def drift_warning(effect: str) -> Message:
    return Message(Code.POSSIBLE_DRIFT, f"{ALIKE}, so {effect}.", EITHER_WAY)


def may_be_series(problem: Problem) -> bool:
    """Whether the fit took the rows as independent, without having been told so."""
    return problem.settings.series is None and not problem.order.is_series


def _losses_in_series(problem: Problem, basis: Array) -> Array:
    """For each component, the factor by which the sample's evidence would fall in a series.

    It is 1 for a table that is only sorted, by class or by a column.
    """
    order, size = problem.order, len(problem.samples.few.rows)
    if not (order.has_drift or drifts(problem.samples.consecutive @ basis).any()):
        return np.ones(basis.shape[1])
    return order.design_effect_in_series(basis, size) / order.design_effect(basis, size)


def drift_advice(problem: Problem) -> str:
    """Advice for a series in which a slow drift is why nothing shows, and otherwise no text."""
    if not problem.order.is_series:
        return ""
    axes = problem.whitening.column_axes(problem.moments.deviation)[:, :MOST_COLUMNS]
    design_effect = np.median(problem.design_effect(axes, problem.rows.n_samples))
    if design_effect < SLOW:
        return ""
    return (
        f"The columns drift so slowly that about {design_effect:,.0f} rows count as one, which "
        "hides brief events: filter the drift out first, as with a high-pass filter."
    )
