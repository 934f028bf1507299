"""`ngca fit`."""

from dataclasses import replace
from typing import Annotated

from ngca_cli.base.choices import Missing
from ngca_cli.base.methods import Method
from ngca_cli.base.recipe import Recipe
from ngca_cli.base.settings import for_methods, series_for
from ngca_cli.cli.options import (
    METHOD,
    OUTPUT,
    PREPARING,
    RUNNING,
    Cofactor,
    Data,
    Drawing,
    Memory,
    Reading,
    Running,
    Seed,
    Series,
    TransformKind,
    Tuning,
    option,
)
from ngca_cli.errors import UsageError


def fit(
    data: Data,
    *,
    dim: Annotated[
        str,
        option(None, "K", "How many components to find. With auto, ngca decides.", "--dim", "-d"),
    ] = "auto",
    output: Annotated[
        str | None,
        option(
            None,
            "FILE",
            "Save the basis (.npy, .csv, .parquet or .h5), with the model beside it. Default: "
            "stdout, if it is a pipe.",
            "--output",
            "-o",
        ),
    ] = None,
    drawing: Drawing,
    projected: Annotated[str | None, option(None, "FILE", "Save each row's components.")] = None,
    clusters: Annotated[
        str | None,
        option(None, "K", "Assign each row to a cluster. Give the number of clusters, or auto."),
    ] = None,
    max_columns: Annotated[
        int | None, option(None, "N", "Use at most N columns, and say which those are.")
    ] = None,
    categories: Annotated[
        str | None,
        option(
            None, "LIST", "Fit these categorical columns too. With all, fit every column of words."
        ),
    ] = None,
    series: Series = None,
    time: Annotated[
        str | None,
        option(None, "COLUMN", "The column that holds each row's time. It implies --series."),
    ] = None,
    diagnostics: Annotated[
        str | None,
        option(OUTPUT, "DIR", "Save the loadings, correlations, eigenvalues and a summary here."),
    ] = None,
    orthonormal: Annotated[
        bool,
        option(OUTPUT, None, "Save an orthonormal basis of the same subspace.", "--orthonormal"),
    ] = False,
    keep: Annotated[
        str | None,
        option(
            OUTPUT, "LIST", "Copy these columns, such as ids, to the output, and do not fit them."
        ),
    ] = None,
    false_alarms: Annotated[
        float | None,
        option(
            OUTPUT,
            "RATE",
            "Learn to flag outliers in new data. This share of ordinary rows, such as 0.01, will "
            "be flagged too.",
        ),
    ] = None,
    reading: Reading,
    transform: TransformKind = None,
    cofactor: Cofactor = None,
    center_by: Annotated[
        str | None,
        option(
            PREPARING, "COLUMN", "Subtract the mean of each group in this column, such as a batch."
        ),
    ] = None,
    method: Annotated[
        Method, option(METHOD, "NAME", "One of " + ", ".join(Method) + ".")
    ] = Method.ADAPTIVE,
    max_dim: Annotated[
        int | None, option(METHOD, "N", "The most components for --dim auto. Default: 10.")
    ] = None,
    tuning: Tuning,
    seed: Seed = 0,
    memory: Memory = None,
    scheduler: Annotated[
        str | None,
        option(RUNNING, "WHERE", "Fit on Dask. Give an address, a scheduler file, or local."),
    ] = None,
    session: Running,
) -> None:
    """Find the non-Gaussian directions of a table.

    [bold]Examples[/]
      ngca fit data.csv --dim 2 -o basis.npy --plot picture.png
      ngca fit data.csv --label species -o basis.npy --report report.html
      ngca fit parts/ -o basis.npy --memory 2GB --diagnostics diag/
    """
    (settings,) = for_methods(
        [method],
        _parse_dim(dim),
        seed,
        orthonormal,
        false_alarms=false_alarms,
        series=series_for(series, time),
        max_columns=max_columns,
        max_dim=max_dim,
        clusters=int(clusters) if clusters and clusters.isdecimal() else clusters,
        **tuning,
    )
    recipe = Recipe(reading.missing or Missing.ERROR, transform, cofactor)
    reading = replace(reading, center_by=center_by, keep=keep, time=time, categories=categories)

    from ngca_cli.cli.run_fit import Destinations, run_fit
    from ngca_cli.report.request import Drawings

    with session.start() as (console, runtime):
        wanted = Destinations(output, projected, diagnostics, Drawings(**drawing))
        run_fit(data, reading, recipe, settings, wanted, memory, scheduler, console, runtime)


def _parse_dim(text: str) -> int | None:
    try:
        return None if text == "auto" else int(text)
    except ValueError:
        raise UsageError(f"--dim takes a whole number or auto, not {text!r}.") from None
