"""The bytes that cross the network in a fit on Dask, and one worker against two.

Each host is a network namespace, so it needs root, iproute2 and the `dev` extra.
"""

import json
import re
import subprocess
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.common import ngca, print_row, print_table, simulate
from tests.support import wait_until
from tests.system.hosts import Host, network

SIZES = [400_000, 4_000_000]
COLUMNS = 50
REPEATS = 3


def bytes_sent(switch: Host, names: list[str]) -> int:
    """By these hosts, as the switch's ports count them."""
    lines = map(str.split, switch.run("cat /proc/net/dev").replace(":", " ").splitlines())
    return sum(int(words[1]) for words in lines if words[0] in names)


def passes(data: Path, dim: int | None) -> int:
    options = ["--dim", dim or "auto", "--diagnostics", data.with_name("diag")]
    ngca("fit", data, *options, "-o", data.with_name("local.npy"))
    return json.loads((data.with_name("diag") / "summary.json").read_text())["passes"]


def fit_on(workers: list[str], data: Path) -> tuple[int, float, float]:
    """The shards, the megabytes that the workers sent, and the seconds."""
    file, log = data.with_name("scheduler.json"), data.with_name("dask.log")
    file.unlink(missing_ok=True)
    dask = f"--scheduler-file {file} --interface eth0 --dashboard-address 127.0.0.1:0"
    with network(["scheduler", "user", *workers]) as (switch, hosts), log.open("w") as stream:
        hosts["scheduler"].start(f"dask scheduler {dask}", stderr=stream)
        for name in workers:
            line = f"env OPENBLAS_NUM_THREADS=1 dask worker {dask} --nthreads 1 --no-nanny"
            hosts[name].start(line, stderr=stream, stdout=subprocess.DEVNULL)
        wait_until(lambda: log.read_text().count("Registered to") == len(workers))
        runs = []
        for _ in range(REPEATS + 1):  # the first loads the workers' libraries
            before, started = bytes_sent(switch, workers), time.perf_counter()
            basis = data.with_name("basis.npy")
            said = hosts["user"].run(f"ngca fit {data} --dim 2 -o {basis} --scheduler {file}")
            runs.append((time.perf_counter() - started, bytes_sent(switch, workers) - before))
    seconds, sent = map(median, zip(*runs[1:], strict=True))
    return int(re.findall(r"(\d+) shard", said)[0]), sent / 1e6, seconds


def main() -> None:
    header = ["Rows", "File, MB", "Passes", "With auto", "Workers", "Shards", "Sent, MB", "Seconds"]
    print_table(header)
    with TemporaryDirectory() as folder:
        data = Path(folder, "data.parquet")
        for rows in SIZES:
            simulate(data, rows, COLUMNS)
            table = (
                f"{rows:,}",
                round(data.stat().st_size / 1e6),
                passes(data, 2),
                passes(data, None),
            )
            for workers in (["one"], ["one", "two"]):
                shards, sent, seconds = fit_on(workers, data)
                print_row(*table, len(workers), shards, f"{sent:.1f}", f"{seconds:.1f}")


if __name__ == "__main__":
    main()
