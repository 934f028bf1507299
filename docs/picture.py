"""Draws the README's picture: python docs/picture.py, after pip install -e '.[docs]'."""

import warnings
from pathlib import Path

import examples
import numpy as np
from examples import Table
from matplotlib.figure import Figure
from scipy.stats import jarque_bera
from sklearn.decomposition import PCA, FastICA
from sklearn.manifold import TSNE
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale

from ngca_cli import NGCA


def least_gaussian_sources(x: Table) -> Table:
    sources = FastICA(random_state=0).fit_transform(scale(x))
    return sources[:, np.argsort(-jarque_bera(sources, axis=0).statistic)[:2]]


METHODS = {
    "PCA": lambda x: PCA(2).fit_transform(scale(x)),
    "t-SNE": lambda x: TSNE(random_state=0).fit_transform(scale(x)),
    "FastICA": least_gaussian_sources,
    "ngca": lambda x: NGCA(2).fit_transform(x),
}
TABLES = {
    "Rings\nin noise": examples.rings,
    "Spirals\nin noise": examples.spirals,
    "Fifteen blobs\nin noise": examples.blobs,
    "Real: crabs,\nwhere ngca wins": examples.crabs,
    "Real: digits,\nwhere it loses": examples.digits,
}


def main() -> None:
    warnings.simplefilter("ignore")  # FastICA's Gaussian sources never converge
    figure = Figure((8.8, 7.3), layout="constrained")
    grid = figure.subplots(len(METHODS), len(TABLES))
    for column, (title, table) in zip(grid.T, TABLES.items(), strict=True):
        x, classes = table()
        column[0].set_title(title, size=12)
        folds = KFold(10, shuffle=True, random_state=0)
        for axes, method in zip(column, METHODS.values(), strict=True):
            examples.scatter(axes, z := method(x), classes)
            accuracy = cross_val_score(KNeighborsClassifier(), z, classes, cv=folds).mean()
            axes.set_xlabel(f"{accuracy:.0%}", loc="right", labelpad=1, size=11)
    for axes, name in zip(grid[:, 0], METHODS, strict=True):
        axes.set_ylabel(name, size=13, weight="bold" if name == "ngca" else "normal")
    figure.savefig(Path(__file__).with_name("picture.png"), dpi=150)


if __name__ == "__main__":
    main()
