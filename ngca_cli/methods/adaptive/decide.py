"""From the facts about a table to a plan. docs/methods.md shows this as a table."""

from dataclasses import dataclass

from ngca_cli.base.choices import Seek
from ngca_cli.base.plan import Estimator, Plan
from ngca_cli.base.settings import Settings

DECISIVE_SCORE = 4.5
ROWS_PER_COLUMN = 10
POWERFUL_ROWS = 300
POWERFUL_ROWS_PER_COLUMN = 30


@dataclass(frozen=True)
class Findings:
    n_rows: int
    n_sampled: int
    rank: int
    is_reduced: bool
    confirmed: int  # non-Gaussian directions
    tested: int  # the leading directions to which the next two scores refer
    dependence: float  # z-score of their dependence on the rest
    rest_shape: float  # z-score of the rest's departure from a Gaussian
    diffuse_shape: float  # the same outside all confirmed directions

    @property
    def is_powerful(self) -> bool:
        return self.n_rows >= max(POWERFUL_ROWS, POWERFUL_ROWS_PER_COLUMN * self.rank)

    @property
    def has_few_rows(self) -> bool:
        return self.n_rows < ROWS_PER_COLUMN * self.rank


def decide(found: Findings, settings: Settings, may_reduce: bool) -> Plan:
    dim, objection = found.tested, _objection(found)
    if objection and may_reduce and found.n_sampled < ROWS_PER_COLUMN * found.rank:
        reason = f"{found.n_sampled:,} rows are few for {found.rank} dimensions."
        return Plan(Estimator.VIEW, dim, reason, reduce_first=True)
    if settings.dim is None and dim == 1 < settings.max_dim and found.is_reduced:
        objection = objection or "The rows are too few to show that one component is all."
    if settings.seek == Seek.CLUSTERS and found.confirmed < dim:
        objection = objection or f"Only {found.confirmed} of {dim} directions part groups."
    if not objection:
        reason = f"The {dim} directions seem independent of the rest (z = {found.dependence:.1f})."
        return Plan(Estimator.SUBSPACE, dim, reason)
    if settings.dim is None and (dim or found.diffuse_shape >= DECISIVE_SCORE):
        dim = min(max(dim, 2), settings.max_dim, found.rank)  # a picture takes two
    return Plan(Estimator.VIEW if dim else Estimator.SUBSPACE, dim, objection)


def _objection(found: Findings) -> str:
    """Why the paper's model does not describe the table, or nothing if it does."""
    dim, confirmed = found.tested, found.confirmed
    if not dim:
        return f"No direction is confirmed, and the whole has z = {found.diffuse_shape:.1f}."
    if found.is_reduced and 2 < dim > found.n_rows / POWERFUL_ROWS_PER_COLUMN and dim < found.rank:
        return f"{found.n_rows:,} rows are too few to test {dim} directions."
    if found.dependence >= DECISIVE_SCORE:
        return f"The leading directions depend on the rest (z = {found.dependence:.1f})."
    if dim == found.rank:
        return ""
    if confirmed <= dim and found.rest_shape < DECISIVE_SCORE:
        sure = confirmed >= dim or not (found.is_reduced or found.has_few_rows)
    else:
        sure = confirmed >= dim and found.is_powerful
    return "" if sure else f"{found.n_rows:,} rows cannot single out {dim} of the directions."
