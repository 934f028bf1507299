"""A few rows that carry a component, or that drown the other directions."""

import numpy as np

from ngca_cli.base.wording import component_name, counted, listed
from ngca_cli.cautions.evidence import Evidence
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.fence import core_spread
from ngca_cli.engine.rows import NO_ROWS
from ngca_cli.errors import Code, Message

FAR = 6  # deviations of the central rows
DRIVING_SHARE = 0.4  # of a component's variance
MOST_WILD = 0.12  # of the rows; more are a cluster
SUSPICIOUS = 0.75  # the central rows' share of the variance, below which every row is looked at
INSPECTED_ROWS = 200


def find(evidence: Evidence) -> tuple[Indices, int, float]:
    """The far rows of the component that owes them most, the farthest first; it; and its debt."""
    problem, basis = evidence.problem, evidence.basis
    mean, n = problem.moments.mean, problem.rows.n_samples
    z = (problem.raw_sample - mean) @ basis
    centre, spread = core_spread(z)
    central = np.abs(z - centre) <= FAR * spread
    share = np.mean(central * (z - centre) ** 2, axis=0)
    suspects = np.flatnonzero((share < SUSPICIOUS) & (central.mean(axis=0) >= 1 - MOST_WILD))
    if not len(suspects := suspects[spread[suspects] > 0]):
        return NO_ROWS, 0, 0.0
    worst = int(suspects[np.argmin(share[suspects])])
    axis, middle, limit = basis[:, worst], centre[worst], FAR * spread[worst]

    def far(block: Array, first_row: int) -> tuple[list[Indices], list[Array]]:
        distance = np.abs((block - mean) @ axis - middle)
        own = np.flatnonzero(distance > limit)
        return [first_row + own], [distance[own]]

    problem.runtime.progress.start("Looking for wild rows", 1)
    found = problem.rows.total_numbered(far)
    rows, distances = np.concatenate(found[0]), np.concatenate(found[1])
    owed = float(np.sum(distances**2) / (n * (1 + middle**2)))
    return (
        rows[np.argsort(-distances, kind="stable")] if owed > DRIVING_SHARE else NO_ROWS,
        worst,
        owed,
    )


def described(evidence: Evidence, rows: Indices) -> str:
    numbers = evidence.problem.rows.input_numbers(rows)
    shown = [*map(str, np.sort(numbers[:6])), *[""] * (len(rows) - 6)]
    return f"{counted(len(rows), 'row')}: {listed(shown, 6)}"


def warning(evidence: Evidence, rows: Indices, component: int, owed: float) -> Message:
    cause = f"{component_name(component)} owes {owed:.0%} of its variance to"
    remedy = "If they are errors, --robust leaves them out of the fit."
    if evidence.problem.settings.robust:
        remedy = "--seek clusters passes over heavy tails."
    return Message(Code.WILD_ROWS, f"{cause} {described(evidence, rows)}.", remedy)


def notes(evidence: Evidence) -> list[Message]:
    if not evidence.problem.settings.robust:
        return []
    rows = evidence.problem.wild_rows
    which = f": {listed([*map(str, rows[:6]), *[''] * (len(rows) - 6)], 6)}" * bool(len(rows))
    cause = f"--robust left {counted(len(rows), 'wild row')} out of the fit{which}."
    return [Message(Code.WILD_ROWS_LEFT_OUT, cause)]
