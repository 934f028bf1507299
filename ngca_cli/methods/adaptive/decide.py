"""Chooses the default method's estimator from the facts about a table."""

from dataclasses import dataclass

from ngca_cli.base.choices import Seek
from ngca_cli.base.limits import RECORDING_ROWS, ROWS_PER_DIMENSION
from ngca_cli.base.plan import Estimator, Plan
from ngca_cli.base.settings import Settings

# A z-score that rejects. The tests are asymptotic, and with few rows chance passes 3.
DECISIVE = 4.5
# With fewer rows than either, a test that passes proves little.
ENOUGH_ROWS = 200
ENOUGH_ROWS_PER_DIMENSION = 10
# Here the test stands alone. On fewer rows it passes real tables, whose stability then reads 1.
INDEPENDENCE_ROWS = 300
HALF_TRUSTED = 8.0  # a residual z-score; at twice this, the search hardly counts in a view


@dataclass(frozen=True)
class Facts:
    n_rows: int
    rank: int
    is_reduced: bool
    is_series: bool
    has_principal: bool  # a principal component stands above the noise
    has_more: bool  # one of them is non-Gaussian, beside the confirmed directions
    confirmed: int  # non-Gaussian directions
    sought: int  # how many of those are of the kind that --seek names
    confirmed_share: float  # of the searched directions; one that is merely discrete counts less
    residual_z: float  # z-score against "the rest is Gaussian, and independent of the confirmed"
    dependence_z: float  # z-score against "each confirmed direction is independent of all else"

    @property
    def holds(self) -> bool:
        """Whether the paper's model holds, with the confirmed directions as its signal."""
        return self.residual_z < DECISIVE and not self.has_more


def asked_for(settings: Settings, rank: int, has_every_direction: bool) -> Plan | None:
    """The plans that need no measuring. A table that was reduced unasked lacks directions."""
    if settings.seek == Seek.OUTLIERS:
        return Plan(
            Estimator.OUTLIERS, settings.dim, "The fit looked for outliers, as --seek asks."
        )
    if settings.seek == Seek.SOURCES:
        reason = (
            f"As --seek asks, {rank} sources were separated, and the least Gaussian ones were kept."
        )
        return Plan(Estimator.SOURCES, settings.dim, reason)
    if settings.seek == Seek.ANY and settings.dim == rank > 2 and has_every_direction:
        return Plan(
            Estimator.SOURCES,
            rank,
            f"All {rank} components were asked for, so they were separated into independent "
            "sources.",
        )
    return None


def decide(found: Facts, settings: Settings) -> Plan:
    dim, confirmed = settings.dim or min(found.sought, settings.max_dim), found.confirmed
    holds, are_dependent = found.holds, found.dependence_z >= DECISIVE
    enough = found.n_rows >= max(ENOUGH_ROWS, ENOUGH_ROWS_PER_DIMENSION * found.rank)
    facts = _in_words(found, settings)

    def subspace(reason: str) -> Plan:
        is_complete = holds and dim == confirmed < found.rank and not found.is_reduced
        return Plan(
            Estimator.SUBSPACE,
            dim,
            reason,
            is_turned=are_dependent and dim > 2,
            is_complete=is_complete,
            is_refitted=are_dependent or not is_complete,
        )

    if settings.dim:  # a view leans on the principal components, which is no use if they are noise
        suits = dim >= confirmed and (enough or not (found.has_principal or found.is_reduced))
    else:
        suits = dim == confirmed <= max(2, found.rank / 2)
    if holds and (dim == 0 or (suits and found.sought == confirmed)):
        return subspace(f"{facts}.")
    is_long = found.n_rows >= max(RECORDING_ROWS, found.rank**2)  # two for each angle
    if found.is_series and is_long and dim > 2 and settings.seek == Seek.ANY:
        reason = (
            f"{facts}. The {found.n_rows:,} rows are a recording, so they were separated into "
            "independent sources."
        )
        return Plan(Estimator.SOURCES, settings.dim, reason)
    are_independent = not are_dependent and enough and found.n_rows >= INDEPENDENCE_ROWS
    # Where the model fails, the rest has something to show, and a picture may have room for it.
    if are_independent and found.sought and dim <= confirmed and (holds or confirmed > 2):
        return subspace(
            f"{facts}. The confirmed directions seem independent of each other (z = "
            f"{found.dependence_z:.1f})."
        )
    # Being non-Gaussian singles a direction out only where the others are not.
    trust = (1 - found.confirmed_share) / (1 + (max(found.residual_z, 0) / HALF_TRUSTED) ** 4)
    # And with few rows for its dimensions, the search bends a true direction into the noise.
    trust *= min(found.n_rows / (ROWS_PER_DIMENSION * found.rank), 1) ** 2
    return Plan(Estimator.VIEW, settings.dim, f"{facts}.", trust)


def _in_words(found: Facts, settings: Settings) -> str:
    if found.confirmed == found.rank:
        return f"The search found every direction non-Gaussian, all {found.rank} of them"
    is_capped = found.confirmed > max(settings.max_dim, settings.dim or 0)
    count = f"at least {found.confirmed}" if is_capped else found.confirmed
    start = f"The search confirmed that {count} of {found.rank} directions are non-Gaussian, and"
    if found.has_more and found.residual_z < DECISIVE:
        return f"{start} a principal component of the rest is non-Gaussian"
    verdict = "looks like" if found.holds else "is not"
    return f"{start} the rest {verdict} independent Gaussian noise (z = {found.residual_z:.1f})"
