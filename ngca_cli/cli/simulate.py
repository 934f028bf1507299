"""`ngca simulate`."""

from collections.abc import Iterator
from typing import Annotated

from ngca_cli.base.choices import Mixing, Signal
from ngca_cli.cli.options import (
    DATA,
    OUTPUT,
    Condition,
    Features,
    MixingKind,
    Output,
    Running,
    Seed,
    SignalDim,
    To,
    condition_number,
    option,
)


def simulate(
    *,
    signal: Annotated[Signal, option(DATA, "NAME", ", ".join(Signal) + ".")] = Signal.MIXTURE,
    samples: Annotated[
        int, option(DATA, "N", "The number of rows.", "--samples", "-n", min=1)
    ] = 2000,
    features: Features = 10,
    dim: SignalDim = 2,
    noise: Annotated[float, option(DATA, "VAR", "Variance of Gaussian noise on the signal.")] = 0,
    mixing: MixingKind = Mixing.NONE,
    condition: Condition = None,
    output: Output = "-",
    to: To = None,
    truth: Annotated[
        str | None, option(OUTPUT, "FILE", "Save a basis of the true subspace.")
    ] = None,
    seed: Seed = 0,
    session: Running,
) -> None:
    """Write a table with a known non-Gaussian subspace.

    [bold]Examples[/]
      ngca simulate --signal ring --mixing rotate -o data.csv --truth truth.npy
      ngca simulate | ngca fit - --dim 2
    """
    from ngca_cli.cli.summary import describe_output
    from ngca_cli.experiments.signals import Simulation
    from ngca_cli.formats.readers.source import default_name
    from ngca_cli.formats.writers import Target, write_table
    from ngca_cli.formats.writers.heading import Block, Heading
    from ngca_cli.formats.writers.outputs import Outputs
    from ngca_cli.model.files import matrix_target, write_matrix

    condition = condition_number(mixing, condition)
    simulation = Simulation(signal, samples, features, dim, noise, mixing, condition, seed)
    with session.start() as (console, runtime):

        def blocks() -> Iterator[Block]:
            for rows in simulation.blocks():
                yield Block(rows)
                console.advance(len(rows))

        target = Target.of(output, "-o", to)
        console.make_way(output)
        with Outputs() as outputs:
            outputs.claim(output, "-o")
            if truth is not None:
                outputs.claim(truth, "--truth")
                write_matrix(outputs, matrix_target(truth, "--truth"), simulation.truth())
            console.start(f"Simulating {samples:,} × {features:,}", samples)
            heading = Heading([default_name(j) for j in range(features)])
            write_table(outputs, target, heading, blocks(), runtime)
        describe_output(console, [output, truth])
