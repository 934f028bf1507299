"""--clusters and --categories: on shapes, on real tables and on tables of one peak, and their time.

FOLDER is as for `benchmarks.real`, with `shapes/` and `mixed/`. The labels only score a result.
"""

import argparse
import warnings
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale

from benchmarks.common import ngca, print_row, print_table, simulate, spread
from benchmarks.real import PARTS, Table, load, print_by_design
from benchmarks.shapes import hidden
from ngca_cli import NGCA
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.experiments.runs import run_all

MOST_SHAPES = 40  # clusters that the peers try, where some files have 35
PEER_ROWS = 5_000  # as many as ngca's mixture sees
LAWS = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "gamma": lambda rng, shape: rng.gamma(2, size=shape),
    "t": lambda rng, shape: rng.standard_t(4, shape),
    "uniform": lambda rng, shape: rng.uniform(size=shape),
}
SHAPES = [(150, 8), (1_000, 10), (3_000, 30), (100, 2_000), (50_000, 6)]


def principal(x: Table, count: int) -> Table:
    return PCA(min(count, len(x) // 6, x.shape[1]), random_state=0).fit_transform(scale(x))


def ours(x: Table, count: int | None = None, **options) -> Table:
    """The refits change no row's cluster and take most of the time, so they are skipped."""
    with (
        patch("ngca_cli.clusters.finding.stability", lambda labels, *_: np.ones(labels.max() + 1)),
        patch("ngca_cli.methods.adaptive.assess.resampled", lambda _, fit, *__: fit),
    ):
        return NGCA(2, clusters=count or "auto", **options).fit_predict(x)


def mixture(x: Table, count: int | None = None, most: int = 15) -> Table:
    z = principal(x, 10)
    kinds = product([count] if count else range(1, most + 1), ["full", "tied"])
    fits = (GaussianMixture(k, covariance_type=kind, random_state=0).fit(z) for k, kind in kinds)
    return min(fits, key=lambda fit: fit.bic(z)).predict(z)


def k_means(x: Table, count: int | None = None, most: int = 15) -> Table:
    z = principal(x, len(x))
    counts = [count] if count else range(2, most + 1)
    labels = (KMeans(k, n_init=3, random_state=0).fit_predict(z) for k in counts)
    return max(
        labels,
        key=lambda assigned: silhouette_score(z, assigned, sample_size=2_000, random_state=0),
    )


def hdbscan(x: Table, count: int | None = None, most: int = 15) -> Table:
    """It cannot be told a number."""
    return HDBSCAN(max(len(x) // 50, 5), copy=True).fit_predict(principal(x, 10))


PEERS = {"A mixture": mixture, "k-means": k_means, "HDBSCAN": hdbscan}


def clusterings(
    x: Table, peers: list[str], count: int | None = None, most: int = 15
) -> list[Table]:
    return [ours(x, count), *(PEERS[name](x[:PEER_ROWS], count, most) for name in peers)]


def shape_trial(peers: list[str], kind: str, path: Path) -> list[dict]:
    """A label of 0 marks noise, which is not scored."""
    x, labels = load(path)
    is_scored = labels != 0
    count = len(set(labels[is_scored])) if kind == "told" else None
    found = clusterings(hidden(x, 0) if kind == "hidden" else x, peers, count, MOST_SHAPES)
    figures = [adjusted_rand_score(labels[is_scored], assigned[is_scored]) for assigned in found]
    return [{"figures": figures, "clusters": found[0].tolist()}]


def labelled_trial(peers: list[str], path: Path) -> list[dict]:
    x, labels = load(path)
    found = clusterings(x, peers)
    return [{"figures": [adjusted_rand_score(labels[: len(each)], each) for each in found]}]


def peak_trial(peers: list[str], case: tuple[str, tuple[int, int]]) -> list[dict]:
    warnings.simplefilter("ignore")
    (law, (n, d)), rng = case, np.random.default_rng(0)
    x = LAWS[law](rng, (n, d)) @ (np.eye(d) + rng.normal(size=(d, d)) / np.sqrt(d))
    return [{"figures": [len(set(assigned) - {-1}) <= 1 for assigned in clusterings(x, peers)]}]


def segments_trial(path: Path) -> list[dict]:
    """The peers get standardised numbers and plain indicators. All but HDBSCAN get the number."""
    warnings.simplefilter("ignore")
    labels = (table := pd.read_csv(path)).pop("label").to_numpy()
    numbers, count = table.select_dtypes("number"), len(set(labels))
    x = pd.get_dummies(table.drop(columns=numbers.columns)).to_numpy(float)
    x = np.c_[scale(numbers), x] if numbers.size else x
    z = PCA(min(10, x.shape[1]), random_state=0).fit_transform(x)
    found = [
        ours(table, count, categories="all"),
        GaussianMixture(count, random_state=0).fit_predict(z),
        KMeans(count, n_init=10, random_state=0).fit_predict(x),
        HDBSCAN(max(len(x) // 50, 5), copy=True).fit_predict(z),
    ]
    return [{"figures": [adjusted_rand_score(labels, assigned) for assigned in found]}]


def famd(table: pd.DataFrame, old: Table) -> Table:
    """Pagès (2004): standardised numbers, and each indicator over the root of its frequency."""
    numbers = table.select_dtypes("number")
    levels = pd.get_dummies(table.drop(columns=numbers.columns)).to_numpy(float)
    x = np.c_[numbers.to_numpy(float), levels]
    sizes = np.r_[x[old, : numbers.shape[1]].std(axis=0), np.sqrt(levels[old].mean(axis=0))]
    x = x / np.where(sizes > 0, sizes, np.inf)
    return PCA(2, svd_solver="full").fit(x[old]).transform(x)


def mixed_trial(path: Path) -> list[dict]:
    warnings.simplefilter("ignore")
    labels = (table := pd.read_csv(path)).pop("label").to_numpy()
    order, scores = np.random.default_rng(0).permutation(len(table)), []
    for new in (order[fold::3] for fold in range(3)):
        old = np.setdiff1d(order, new)
        ours = NGCA(2, categories="all").fit(table.iloc[old]).transform(table)
        for z in (ours, famd(table, old)):
            scores.append(
                KNeighborsClassifier().fit(z[old], labels[old]).score(z[new], labels[new])
            )
    return [{"figures": np.reshape(scores, (3, 2)).mean(axis=0).tolist()}]


def records_of(trial, cases: list) -> list[dict]:
    return run_all(trial, cases, len(cases), Runtime(default_threads()))


def figures_of(records: list[dict]) -> Table:
    return np.array([record["figures"] for record in records])


def real_tables(folder: Path) -> list[Path]:
    return [path for part in PARTS for path in sorted((folder / part).glob("*.csv*"))]


def shapes(folder: Path, peers: list[str], pictures: Path | None) -> None:
    paths = sorted((folder / "shapes").glob("*.csv*"))
    for kind in ("plain", "hidden", "told"):
        records = records_of(partial(shape_trial, peers, kind), paths)
        print_by_design([f"ngca, {kind}", *peers], figures_of(records))
        if pictures:
            draw(paths, records, pictures / f"{kind}.png")


def draw(paths: list[Path], records: list[dict], target: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((20, 2.6 * -(-len(paths) // 8)), layout="constrained")
    for number, (path, record) in enumerate(zip(paths, records, strict=True), 1):
        axes = figure.add_subplot(-(-len(paths) // 8), 8, number, xticks=[], yticks=[])
        colours = np.array(record["clusters"]) * 7 % 20
        axes.scatter(*load(path)[0].T[:2], 3, colours, cmap="tab20", vmin=0, vmax=19)
        axes.set_title(f"{path.name.partition('.')[0]}: {record['figures'][0]:.2f}")
    figure.savefig(target, dpi=90)


def mixed(folder: Path) -> None:
    paths = sorted((folder / "mixed").glob("*.csv*"))
    print_by_design(["ngca, told", *PEERS], figures_of(records_of(segments_trial, paths)))
    figures = figures_of(records_of(mixed_trial, paths))
    print_by_design(["`--categories all`", "FAMD"], figures)
    print(f"\nFAMD is ahead on {np.sum(figures[:, 1] > figures[:, 0])}.")


def real(folder: Path, peers: list[str]) -> None:
    figures = figures_of(records_of(partial(labelled_trial, peers), real_tables(folder)))
    print_by_design(["ngca", *peers], figures)
    print_row("Ahead of ngca on", "", *np.sum(figures[:, 1:] > figures[:, :1], axis=0))
    cases = list(product(LAWS, SHAPES))
    figures = figures_of(records_of(partial(peak_trial, peers), cases))
    print_row(f"One cluster, of {len(cases)}", *figures.sum(axis=0))


def speed(folder: Path, scratch: Path) -> None:
    def ratio(*arguments: object) -> float:
        command = "fit", *arguments, "-o", scratch / "m.npy"
        return ngca(*command, "--clusters", "auto").seconds / ngca(*command).seconds

    simulate(data := scratch / "x.parquet", 1_000_000, 50)
    ratios = {
        "1,000,000 × 50, 5 runs": [ratio(data) for _ in range(5)],
        "Every sixth real table": [ratio(p, "--label", "label") for p in real_tables(folder)[::6]],
    }
    rows = [(title, spread(values, ".1f")) for title, values in ratios.items()]
    print_table(["", "Times as long with `--clusters auto`"], rows)


def main() -> None:
    parser, parts = (
        argparse.ArgumentParser(description=__doc__),
        ["shapes", "mixed", "real", "speed"],
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--ours", action="store_true", help="skip the slow peers")
    parser.add_argument("--pictures", type=Path, help="a folder for pictures of the shapes")
    options = parser.parse_args()
    peers = [] if options.ours else list(PEERS)
    if "shapes" in options.parts:
        shapes(options.folder, peers, options.pictures)
    if "mixed" in options.parts:
        mixed(options.folder)
    if "real" in options.parts:
        real(options.folder, peers)
    if "speed" in options.parts:
        with TemporaryDirectory() as scratch:
            speed(options.folder, Path(scratch))


if __name__ == "__main__":
    main()
