"""What becomes of ordinary files: `python -m benchmarks.everyday FOLDER`.

Each CSV file is given to `ngca fit` with no options, and then to the `Try:` line if it gets one.
Its first column is taken to hold row names, as R writes them.
"""

import json
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def run(arguments: list[str], folder: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "ngca_cli", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def outcome(path: Path) -> tuple[str, str]:
    """How the file ended, and the options that it took."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["fit", str(path.resolve()), "-o", "b.npy", "--threads", "1"]
        done, when, added = run(arguments, folder), "at once", ""
        if offered := done.stderr.partition("\nTry: ngca ")[2]:
            added = shlex.join(shlex.split(offered)[len(arguments) :])
            done, when = run(shlex.split(offered), folder), "by the Try line"
        if "Found nothing" in done.stderr:
            return f"found nothing {when}", added
        if done.returncode:
            return "refused", " ".join(done.stderr.split())
        model = json.loads(Path(folder, "b.ngca.json").read_text())
    loads = model["columns"][0] == "rownames" and any(model["basis"][0])
    return "loads on its row numbers" if loads else f"fitted {when}", added


def main(folder: str) -> None:
    paths, counts = sorted(Path(folder).glob("*.csv*")), Counter[str]()
    with ThreadPoolExecutor(2) as pool:
        for path, (end, detail) in zip(paths, pool.map(outcome, paths), strict=True):
            print(f"{path.name:44}{end:32}{detail}")
            counts[end] += 1
    print(*(f"{count} {end}" for end, count in counts.most_common()), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
