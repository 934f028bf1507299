"""`--method lsngca` against the literal transcription, at n = 2000 and d = 10, in one process."""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import median_seconds, print_table
from ngca_cli.base.choices import Signal
from ngca_cli.base.methods import Method
from ngca_cli.base.settings import for_methods
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import running
from ngca_cli.experiments.signals import Simulation
from ngca_cli.methods.solve import solve
from ngca_cli.preparation.learn import problem_of
from tests import transcription


def main() -> None:
    x, (settings,) = Simulation(Signal.MIXTURE).rows(), for_methods([Method.LSNGCA], 2)
    centers = np.arange(0, len(x), len(x) // settings.centers)

    def literal(threads: int) -> None:
        with threadpool_limits(threads):
            transcription.lsngca(x, 2, centers, settings.sigmas, settings.lambdas, settings.folds)

    def tuned(threads: int) -> None:
        with running(threads) as runtime:
            solve(problem_of(x, settings, runtime))

    jobs = {
        f"{job.__name__}, --threads {threads}": lambda job=job, threads=threads: job(threads)
        for job in (literal, tuned)
        for threads in sorted({1, default_threads()})
    }
    seconds = median_seconds(jobs, repeats=7)
    baseline = min(value for name, value in seconds.items() if name.startswith("literal"))
    rows = [(name, f"{value:.3f}", f"{baseline / value:.1f}") for name, value in seconds.items()]
    print_table(["Fit", "Seconds", "Speed-up"], rows)


if __name__ == "__main__":
    main()
