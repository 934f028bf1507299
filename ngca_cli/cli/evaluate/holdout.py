"""`ngca evaluate holdout`."""

from typing import Any

from ngca_cli.base.methods import Method
from ngca_cli.base.settings import Settings
from ngca_cli.cli.evaluate.printing import figure, print_json, print_table
from ngca_cli.cli.options import Data, Json, Memory, ModelPath, Reading, Running, Seed, Series
from ngca_cli.errors import Code, Message


def holdout(
    data: Data,
    *,
    model: ModelPath,
    json: Json = False,
    series: Series = None,
    reading: Reading,
    seed: Seed = 0,
    memory: Memory = None,
    session: Running,
) -> None:
    """On new rows, is each component non-Gaussian, and the rest Gaussian?

    [bold]Example[/]
      ngca evaluate holdout test.csv --model basis.npy
    """
    import numpy as np

    from ngca_cli.cautions.dependent_rows import alike_notes, series_notes
    from ngca_cli.cli import summary
    from ngca_cli.engine.resources import memory_budget
    from ngca_cli.experiments.new_rows import check
    from ngca_cli.model.matching import open_for_model
    from ngca_cli.model.prepared_rows import PreparedTable
    from ngca_cli.pipeline import load_model
    from ngca_cli.problem import Cells
    from ngca_cli.problem.whiten import whiten

    with session.start() as (console, runtime):
        budget, fitted = memory_budget(memory), load_model(model, console.warn)
        table = open_for_model(data, reading, fitted, runtime)
        prepared = PreparedTable(table, fitted, runtime)
        prepared.meet_groups()
        rows = prepared.rows(budget, seed)
        summary.describe_input(console, table, rows.n_samples, map(str, prepared.notes))
        summary.describe_dropped(console, table)
        for warning in prepared.warnings:
            console.warn(warning)
        if series is None and isinstance(fitted.fit.settings.get("series"), bool):
            series = fitted.fit.settings["series"]
        settings = Settings(Method.ADAPTIVE, None, seed, series=series)
        problem = whiten(
            rows, len(table.names), settings, Cells(fitted.preparation.ignored_columns)
        )
        console.notes(series_notes(problem) + alike_notes(problem, fitted.basis))
        gap = np.abs(problem.moments.mean - fitted.mean)
        if rows.n_samples == fitted.fit.n_samples and np.all(
            gap <= 1e-9 * problem.moments.deviation
        ):
            console.warn(
                Message(
                    Code.TRAINING_ROWS,
                    "These look like the training rows, on which the p-values are too small.",
                )
            )
        result = check(problem, fitted.basis)
    if json:
        print_json(result)
        return
    rest = result["remainder"]
    lines = [_line(part["component"], part) for part in result["components"]]
    lines += [_line(f"remainder ({rest['dim']})", rest)] if rest["dim"] else []
    print_table(["part", "verdict", "p-value", "skewness", "excess kurtosis"], lines, 2)


def _line(name: str, part: dict[str, Any]) -> list[str]:
    return [
        name,
        "non-Gaussian" if part["non_gaussian"] else "looks Gaussian",
        f"{part['p_value']:.2g}" if part["p_value"] > 1e-15 else "<1e-15",
        figure(part.get("skewness"), ".2f"),
        figure(part.get("excess_kurtosis"), ".2f"),
    ]
