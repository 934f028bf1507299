"""What the default has to tell its user besides the basis."""

from ngca_cli.base.choices import Seek
from ngca_cli.base.plan import Estimator, Plan
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import component_names, counted
from ngca_cli.errors import Code, Message
from ngca_cli.methods.adaptive.decide import Facts
from ngca_cli.methods.search.split_half import gaussian_components_warning
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit

CHOICES = {
    Estimator.SUBSPACE: (
        "These are the least Gaussian directions, and the rest seems unrelated to them. --seek "
        "clusters would look only for groups, and --seek outliers only for outliers."
    ),
    Estimator.VIEW: (
        "These directions form a view: the projection that best keeps similar rows together. If a "
        "few outliers dominate the picture, try --seek clusters."
    ),
    Estimator.SOURCES: (
        "These components are as independent as possible, and the least Gaussian comes first. For "
        "the best picture, try --seek clusters."
    ),
    Estimator.OUTLIERS: "These are the directions in which a few rows stand apart from the "
    "central ones. --seek clusters looks for groups among the others.",
}
GROUPS = (
    "These directions show groups best, and ignore outliers. --seek outliers would show the "
    "outliers."
)
RESAMPLED = Message(
    Code.RESAMPLED_ERRORS, "The standard errors come from refitting on halves of the rows."
)
UNSETTLED = Message(
    Code.NOT_CONVERGED,
    "The separation did not converge: its last steps still made the components more independent.",
    "A smaller --pca-dim leaves out the weakest directions, which are the slowest to converge.",
)


def choice(estimator: Estimator, seek: Seek) -> str:
    return GROUPS if seek == Seek.CLUSTERS else CHOICES[estimator]


def warnings(plan: Plan, fit: Fit, found: Facts | None) -> list[Message]:
    if found and plan.estimator == Estimator.SUBSPACE:
        return unconfirmed_warnings(found.confirmed, fit.dim)
    if found and plan.trust and found.holds and found.confirmed < fit.dim:
        confirmed = (
            f"only {counted(found.confirmed, 'direction')}" if found.confirmed else "nothing"
        )
        cause = (
            f"The tests found {confirmed} to be non-Gaussian, so the components mostly follow the "
            "variance, as in PCA."
        )
        return [Message(Code.GAUSSIAN_COMPONENT, cause, "More rows may show a weak shape.")]
    shown = sum(step["non_gaussian"] for step in fit.dimension_steps)
    if plan.estimator == Estimator.OUTLIERS and shown < min(fit.dim, len(fit.dimension_steps)):
        cause = f"No row stands apart along {component_names(range(shown, fit.dim))}."
        remedy = "Use --dim auto." if shown else "To check new rows, use --false-alarms 0.01."
        return [Message(Code.GAUSSIAN_COMPONENT, cause, remedy)]
    return []


def notes(problem: Problem, plan: Plan, fit: Fit, found: Facts | None) -> list[Message]:
    settings, more = problem.settings, []
    count = found.sought if found else sum(step["non_gaussian"] for step in fit.dimension_steps)
    if not settings.dim and plan.estimator in (Estimator.SUBSPACE, Estimator.OUTLIERS):
        more = ceiling(settings, count)
    elif count > fit.dim and plan.estimator == Estimator.SUBSPACE:
        cause = "The table has more non-Gaussian directions than --dim asks for."
        more = [Message(Code.MORE_DIRECTIONS, cause, "--dim auto counts them.")]
    return more + fit.notes


def unconfirmed_warnings(confirmed: int, dim: int) -> list[Message]:
    doubted, advice = [*range(confirmed, dim)], "Use a smaller --dim, --dim auto, or more rows."
    return [gaussian_components_warning(doubted, advice)] if doubted else []


def ceiling(settings: Settings, count: int) -> list[Message]:
    cause = (
        f"The table has more than {settings.max_dim} such directions, and --dim auto stops at "
        "that number."
    )
    if settings.dim or count <= settings.max_dim:
        return []
    return [Message(Code.MAX_DIM_REACHED, cause, "Raise --max-dim for more.")]
