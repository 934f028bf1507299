"""What the adaptive method has to tell its user besides the basis."""

import numpy as np

from ngca_cli.base.limits import MAX_AUTO_DIM
from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array
from ngca_cli.errors import Code, Message
from ngca_cli.methods.adaptive.fisher_scoring import Convergence
from ngca_cli.methods.adaptive.nu_models import NuModel
from ngca_cli.methods.adaptive.search import Start
from ngca_cli.problem.cv_grid import curve_records, edge_warnings
from ngca_cli.problem.result import Record
from ngca_cli.problem.split_half import gaussian_components_warning

UNSETTLED = 0.25  # a last step of half a standard error


def warnings(settings: Settings, start: Start, result: Convergence) -> list[Message]:
    dim = start.directions.shape[1]
    found = []
    if start.confirmed < dim:
        advice = "Use a smaller --dim, --dim auto, or more rows."
        found.append(gaussian_components_warning(list(range(start.confirmed, dim)), advice))
    elif result.last_step > UNSETTLED:
        found.append(
            Message(
                Code.NOT_CONVERGED,
                f"The fit did not converge: step {result.steps} still moved the subspace by "
                f"{np.sqrt(result.last_step):.2g} standard errors, above {np.sqrt(UNSETTLED):g}.",
                "There may be more non-Gaussian directions than were asked for; try a larger "
                "--dim.",
            )
        )
    return found + edge_warnings(settings, [model.losses for model in result.estimate.models])


def notes(settings: Settings, start: Start) -> list[Message]:
    if settings.dim is None and start.confirmed > MAX_AUTO_DIM:
        return [
            Message(
                Code.MAX_DIM_REACHED,
                f"There are more than {MAX_AUTO_DIM} non-Gaussian directions, where --dim auto "
                "stops.",
                "Give --dim a number for more.",
            )
        ]
    if start.confirmed > start.directions.shape[1]:
        return [
            Message(
                Code.MORE_DIRECTIONS,
                "There are more non-Gaussian directions than --dim.",
                "--dim auto counts them.",
            )
        ]
    return []


def cv_curves(settings: Settings, models: list[NuModel], turn: Array) -> list[Record]:
    """One set of curves per group. `turn` takes the fitted components to the reported ones."""
    records = []
    for model in models:
        reported = np.flatnonzero(turn[model.components].any(axis=0)) + 1
        label = {"components": "+".join(map(str, reported)), "features": model.features.name}
        records += curve_records(settings, model.losses, label)
    return sorted(records, key=lambda record: int(record["components"].partition("+")[0]))
