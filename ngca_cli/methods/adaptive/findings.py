"""What the adaptive method has to tell its user besides the basis."""

import numpy as np

from ngca_cli.base.limits import MAX_AUTO_DIM
from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array
from ngca_cli.methods.adaptive.fisher_scoring import Convergence
from ngca_cli.methods.adaptive.nu_models import Score
from ngca_cli.methods.adaptive.search import Start
from ngca_cli.problem import Record
from ngca_cli.problem.cv_grid import curve_records, edge_warnings
from ngca_cli.problem.split_half import gaussian_components_warning

UNSETTLED = 0.25  # a last step of half a standard error


def warnings(settings: Settings, start: Start, result: Convergence) -> list[str]:
    dim = start.directions.shape[1]
    found = []
    if start.confirmed < dim:
        advice = "Use a smaller --dim, --dim auto, or more rows."
        found.append(gaussian_components_warning(list(range(start.confirmed, dim)), advice))
    elif result.last_step > UNSETTLED:
        found.append(
            f"The fit did not converge: step {result.steps} still moved the subspace by "
            f"{np.sqrt(result.last_step):.2g} standard errors, above {np.sqrt(UNSETTLED):g}. "
            "There may be more non-Gaussian directions than were asked for; try a larger --dim."
        )
    return found + edge_warnings(settings, [score.losses for score in result.estimate.scores])


def notes(settings: Settings, start: Start) -> list[str]:
    if settings.dim is None and start.confirmed > MAX_AUTO_DIM:
        return [
            f"There are more than {MAX_AUTO_DIM} non-Gaussian directions, where --dim auto stops. "
            "Give --dim a number for more."
        ]
    if start.confirmed > start.directions.shape[1]:
        return ["There are more non-Gaussian directions than --dim; --dim auto counts them."]
    return []


def cv_curves(settings: Settings, scores: list[Score], turn: Array) -> list[Record]:
    """One set of curves per group. `turn` takes the fitted components to the reported ones."""
    records = []
    for score in scores:
        reported = np.flatnonzero(turn[score.components].any(axis=0)) + 1
        label = {"components": "+".join(map(str, reported)), "features": score.features.name}
        records += curve_records(settings, score.losses, label)
    return sorted(records, key=lambda record: int(record["components"].partition("+")[0]))
