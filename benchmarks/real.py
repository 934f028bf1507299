"""Real labelled tables: how well each method's two components show the classes.

FOLDER holds `clusters/`, `curves/`, `wide/` and `outliers/`, each with CSV files whose class is in
`label`. The labels only score a result. A picture's cell gives fitted rows, and then new rows.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA
from sklearn.manifold import TSNE
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.common import print_row, print_table
from ngca_cli import NGCA
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.experiments.runs import run_all

Table = np.ndarray
Projection = Callable[[Table], Table]
PARTS = ["clusters", "curves", "wide"]
BEHIND = 0.05


def whitener(x: Table) -> Projection:
    """With a principal component for every six rows, up to 100, as ngca keeps."""
    scaler = StandardScaler().fit(x)
    _, singular, right = np.linalg.svd(scaler.transform(x), full_matrices=False)
    size = min(np.sum(singular > 1e-5 * singular[0]), np.clip(len(x) // 6, 4, 100))
    return lambda new: scaler.transform(new) @ right[:size].T / singular[:size] * np.sqrt(len(x))


def ics(x: Table) -> Projection:
    """TCOV against COV, with the usual β = 2: the two directions of least local scatter."""
    whiten = whitener(x)
    y = whiten(x)
    weights = squareform(np.exp(-pdist(y, "sqeuclidean")))
    plane = eigh((y.T * weights.sum(axis=1)) @ y - y.T @ weights @ y)[1][:, :2]
    return lambda new: whiten(new) @ plane


def standardised(method, x: Table) -> Projection:
    return make_pipeline(StandardScaler(), method).fit(x).transform


def tsne(x: Table) -> Projection:
    """It places no new rows."""
    picture = TSNE(perplexity=min(30, len(x) / 4), random_state=0, n_jobs=1)
    z = picture.fit_transform(StandardScaler().fit_transform(x))
    return lambda _: z


VIEWS: dict[str, Callable[[Table], Projection]] = {
    "ngca": lambda x: NGCA(2).fit(x).transform,
    "`--seek clusters`": lambda x: NGCA(2, seek="clusters").fit(x).transform,
    "PCA, standardised": partial(standardised, PCA(2, svd_solver="full")),
    "PCA": lambda x: PCA(2, svd_solver="full").fit(x).transform,
    "LPP": lambda x: standardised(NGCA(2, "lpp", pca_dim=whitener(x)(x).shape[1]), x),
    "ICS": ics,
    "t-SNE": tsne,
}


def load(path: Path) -> tuple[Table, Table]:
    warnings.simplefilter("ignore")
    table = pd.read_csv(path)
    return table.drop(columns="label").to_numpy(float), table["label"].to_numpy()


def print_by_design(titles: list[str], figures: Table) -> None:
    """Means over the tables, of which every third was set aside until the design was fixed."""
    aside = np.arange(len(figures)) % 3 == 2
    print_table(["Tables", *titles])
    for title, chosen in {"Designed on": ~aside, "Set aside": aside, "All": aside | ~aside}.items():
        print_row(
            f"{title}, {chosen.sum()}", *(f"{v:.3f}" for v in np.nanmean(figures[chosen], axis=0))
        )


def on_fitted_rows(method: Callable, x: Table, labels: Table) -> float:
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    return cross_val_score(KNeighborsClassifier(), method(x)(x), labels, cv=folds).mean()


def on_new_rows(method: Callable, x: Table, labels: Table) -> float:
    if method is tsne:
        return np.nan
    order, scores = np.random.default_rng(0).permutation(len(x)), []
    for new in (order[fold::3] for fold in range(3)):
        old = np.setdiff1d(order, new)
        project = method(x[old])
        classifier = KNeighborsClassifier().fit(project(x[old]), labels[old])
        scores.append(classifier.score(project(x[new]), labels[new]))
    return np.mean(scores)


def picture_trial(names: list[str], path: Path) -> list[dict]:
    x, labels = load(path)
    scores = [[f(VIEWS[n], x, labels) for f in (on_fitted_rows, on_new_rows)] for n in names]
    return [{"scores": scores}]


def pictures(folder: Path, names: list[str]) -> None:
    paths = [path for part in PARTS for path in sorted((folder / part).glob("*.csv*"))]
    records = run_all(partial(picture_trial, names), paths, len(paths), Runtime(default_threads()))
    scores = np.array([record["scores"] for record in records])
    titles, every = np.array([path.name.partition(".")[0] for path in paths]), np.arange(len(paths))
    groups = {title: every == j for j, title in enumerate(titles)}
    groups |= {f"**{part}**": np.array([p.parent.name == part for p in paths]) for part in PARTS}
    groups |= {"**Every third**": every % 3 == 2, "**The others**": every % 3 < 2}
    print_table(["Table", *names])
    for title, chosen in (groups | {"**All**": every >= 0}).items():
        cells = [f"{fitted:.3f} / {new:.3f}" for fitted, new in scores[chosen].mean(axis=0)]
        print_row(title, *(cell.removesuffix(" / nan") for cell in cells))
    behind = titles[scores[:, 0, 0] < scores[:, 2, 0] - BEHIND]
    print(f"\nOver {BEHIND} under standardised PCA: {', '.join(behind) or 'none'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ours", action="store_true", help="skip most of the peers")
    options = parser.parse_args()
    pictures(options.folder, list(VIEWS)[: 3 if options.ours else None])


if __name__ == "__main__":
    main()
