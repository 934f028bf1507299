"""`ngca evaluate subspace`."""

from dataclasses import asdict
from typing import Annotated

import typer

from ngca_cli.cli.evaluate.printing import print_json, print_table
from ngca_cli.cli.options import Json, Running, Seed
from ngca_cli.errors import Code, Message, NgcaError


def subspace(
    estimate: Annotated[str, typer.Argument(metavar="ESTIMATE", help="A matrix or a model file.")],
    truth: Annotated[str, typer.Argument(metavar="TRUTH", help="Another.")],
    *,
    json: Json = False,
    seed: Seed = 0,
    session: Running,
) -> None:
    """How far apart are two subspaces?

    The error is 0 for equal subspaces and 1 for orthogonal ones.

    [bold]Example[/]
      ngca evaluate subspace basis.npy truth.npy
    """
    import numpy as np

    from ngca_cli.core.subspace import compare, unit_columns
    from ngca_cli.model.files import read_basis

    with session.start() as (console, _):
        (ours, our_names), (theirs, their_names) = read_basis(estimate), read_basis(truth)
        if our_names != their_names and sorted(our_names) == sorted(their_names):
            places = {name: j for j, name in enumerate(their_names)}
            theirs = theirs[[places[name] for name in our_names]]
            console.notes(
                [
                    "The two models have their columns in different orders, so the columns were "
                    "matched by name."
                ]
            )
        for path, basis in ((estimate, ours), (truth, theirs)):
            # Rows are scaled too, since a basis is in the units of the data's columns.
            rank = np.linalg.matrix_rank(unit_columns(unit_columns(basis.T).T))
            if rank < basis.shape[1]:
                raise NgcaError(
                    Code.BAD_BASIS,
                    f"{path} is not a basis: it is {len(basis)} × {basis.shape[1]} with rank "
                    f"{rank}.",
                    "It needs a row per feature, and independent columns.",
                )
        if len(ours) != len(theirs):
            raise NgcaError(
                Code.BAD_BASIS,
                f"{estimate} has {len(ours)} features and {truth} has {len(theirs)}.",
            )
        if ours.shape != theirs.shape:
            console.warn(
                Message(
                    Code.DIMENSIONS_DIFFER,
                    f"The subspaces have different dimensions, {ours.shape[1]} and "
                    f"{theirs.shape[1]}.",
                )
            )
        gap = compare(ours, theirs)
    if json:
        print_json(asdict(gap))
        return
    angles = ", ".join(f"{angle:.3g}" for angle in gap.angles_deg)
    rows = [["error", f"{gap.error:.4g}"], ["distance", f"{gap.distance:.4g}"]]
    print_table(["measure", "value"], [*rows, ["angles (degrees)", angles]], text_columns=2)
