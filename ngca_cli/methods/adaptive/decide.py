"""From the facts about a table to a plan. docs/methods.md shows this as a table."""

from dataclasses import dataclass

from ngca_cli.base.choices import Seek
from ngca_cli.base.plan import Estimator, Plan
from ngca_cli.base.settings import Settings

# A z-score that rejects. The tests are asymptotic, and with few rows chance passes 3.
DECISIVE = 4.5
# With fewer rows than either, a test that passes proves little.
ENOUGH_ROWS = 300
ENOUGH_ROWS_PER_DIMENSION = 10
RECORDING_ROWS = 1_500  # and two for each angle between the sources


@dataclass(frozen=True)
class Facts:
    n_rows: int
    rank: int
    is_recording: bool
    confirmed: int  # non-Gaussian directions
    sought: int  # how many of those are of the kind that --seek names
    misfit: float  # z-score against "the rest is Gaussian, and independent of the confirmed"
    tangle: float  # z-score against "each confirmed direction is independent of all else"


def asked_for(settings: Settings, rank: int, is_whole: bool) -> Plan | None:
    """The plans that need no measuring. `is_whole` is False for a table reduced unasked."""
    if settings.seek == Seek.OUTLIERS:
        return Plan(Estimator.OUTLIERS, settings.dim, "--seek outliers asks for them.")
    if settings.seek == Seek.SOURCES:
        return Plan(
            Estimator.SOURCES, settings.dim, f"--seek sources separates all {rank} directions."
        )
    if settings.seek == Seek.ANY and settings.dim == rank > 2 and is_whole:
        return Plan(
            Estimator.SOURCES, rank, f"All {rank} components were asked for, so they are separated."
        )
    return None


def decide(found: Facts, settings: Settings) -> Plan:
    dim, confirmed = settings.dim or min(found.sought, settings.max_dim), found.confirmed
    holds, few = found.misfit < DECISIVE, confirmed <= max(2, found.rank / 2)
    enough = found.n_rows >= max(ENOUGH_ROWS, ENOUGH_ROWS_PER_DIMENSION * found.rank)
    recording = found.is_recording and found.n_rows >= max(RECORDING_ROWS, found.rank**2)
    facts = (
        f"The search confirmed {confirmed} of {found.rank} directions, and the rest "
        f"{'looks like' if holds else 'is not'} independent Gaussian noise (z = {found.misfit:.1f})"
    )
    if holds and (dim == 0 or (dim == found.sought == confirmed and (few or settings.dim))):
        return Plan(Estimator.SUBSPACE, dim, f"{facts}.")
    if holds and enough and dim > found.sought == confirmed:
        return Plan(Estimator.SUBSPACE, dim, f"{facts}; the least Gaussian of it makes up {dim}.")
    if recording and dim > 2 and settings.seek == Seek.ANY:
        reason = f"{facts}; a recording of {found.n_rows:,} rows is best separated."
        return Plan(Estimator.SOURCES, settings.dim, reason)
    if found.tangle < DECISIVE and enough and found.sought and dim <= confirmed:
        reason = f"{facts}; each seems an independent source (z = {found.tangle:.1f})."
        return Plan(Estimator.SUBSPACE, dim, reason)
    if holds and few:
        kept = "those, and to principal components if more are asked"
        reason = f"{facts}; the view keeps to {kept if confirmed else 'principal components'}."
        return Plan(Estimator.VIEW, dim, reason, within=confirmed)
    return Plan(Estimator.VIEW, settings.dim, f"{facts}.")
