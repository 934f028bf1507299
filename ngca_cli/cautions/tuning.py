"""Options that were given, and played no part in this fit."""

from ngca_cli.base.plan import Estimator, Plan
from ngca_cli.base.settings import OPTION_NAMES, Settings
from ngca_cli.base.wording import listed
from ngca_cli.errors import Code, Message

CROSS_VALIDATION = ["sigmas", "lambdas", "folds", "centers", "cv_rows"]
UNUSED = {
    Estimator.SUBSPACE: ([], ""),
    Estimator.SOURCES: (["dense"], "the separation of sources keeps every column anyway"),
    Estimator.VIEW: (
        [*CROSS_VALIDATION, "dense"],
        "this table got a view, which has no such settings",
    ),
    Estimator.OUTLIERS: (
        [*CROSS_VALIDATION, "dense"],
        "the search for outliers has no such settings",
    ),
}


def notes(settings: Settings, plan: Plan | None, has_categories: bool) -> list[Message]:
    defaults, causes = settings.method.about.tuning, []
    names, reason = UNUSED[plan.estimator] if plan else ([], "")
    if has_categories and plan and plan.estimator == Estimator.VIEW:
        names = CROSS_VALIDATION  # --dense keeps the categories that go with nothing
    if given := [OPTION_NAMES[name] for name in names if getattr(settings, name) != defaults[name]]:
        causes.append(f"{listed(given)} had no effect: {reason}.")
    if settings.standardize and "standardize" not in defaults:
        method = settings.method.about.title
        causes.append(f"--standardize had no effect: {method} does not depend on the units.")
    return [Message(Code.NO_EFFECT, cause) for cause in causes]
