"""Cross-validation losses on the (σ, λ) grid, as records and as warnings."""

import numpy as np

from ngca_cli.base.settings import OPTION_NAMES, Settings
from ngca_cli.core.arrays import Array
from ngca_cli.core.stored import Record
from ngca_cli.errors import Code, Message

STILL_FALLING = 0.05  # the last step to the edge gained this share of the loss
LEAST_GAIN = 0.02


def best_point(losses: Array) -> tuple[int, int]:
    sigma, penalty = np.unravel_index(np.argmin(losses), losses.shape)
    return int(sigma), int(penalty)


def curve_records(settings: Settings, losses: Array, label: Record) -> list[Record]:
    best = best_point(losses)
    return [
        {
            **label,
            "sigma": settings.sigmas[point[0]],
            "lambda": settings.lambdas[point[1]],
            "loss": float(loss),
            "selected": point == best,
        }
        for point, loss in np.ndenumerate(losses)
    ]


def edge_warnings(settings: Settings, curves: list[Array]) -> list[Message]:
    """Warns where the loss still falls at an edge of a grid that stops short of the default one."""
    found = []
    for axis, name in enumerate(("sigmas", "lambdas")):
        grid, default = getattr(settings, name), settings.method.about.tuning[name]
        edges = [
            (0, 1, "lowest", grid[0] > default[0]),
            (-1, -2, "highest", grid[-1] < default[-1]),
        ]
        profiles = [losses.min(axis=1 - axis) for losses in curves if len(grid) > 1]
        for edge, inner, side, narrowed in edges:
            if narrowed and any(_still_falling(profile, edge, inner) for profile in profiles):
                found.append(
                    Message(
                        Code.GRID_EDGE,
                        f"Cross-validation chose the {side} value of {OPTION_NAMES[name]}, "
                        f"{grid[edge]:g}, and the loss was still falling there.",
                        "Extend the grid.",
                    )
                )
    return found


def _still_falling(profile: Array, edge: int, inner: int) -> bool:
    gain = profile[inner] - profile[edge]
    return bool(
        profile[edge] == profile.min()
        and gain > max(STILL_FALLING * abs(profile[edge]), LEAST_GAIN)
    )
