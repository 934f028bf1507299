"""Draws the README's picture from the digits that scikit-learn ships: python docs/picture.py"""

from pathlib import Path

from matplotlib import colormaps
from matplotlib.figure import Figure
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale

from ngca_cli import NGCA

x, digits = load_digits(return_X_y=True)
views = {
    "PCA": PCA(2).fit_transform(x),
    "PCA, standardised": PCA(2).fit_transform(scale(x)),
    "ngca": NGCA(2).fit_transform(x),
}
colours = colormaps["tab10"](digits)
figure = Figure((9, 3), layout="constrained")
for axes, (name, z) in zip(figure.subplots(1, 3), views.items(), strict=True):
    axes.scatter(*z.T, s=5, c=colours, alpha=0.8, linewidths=0)
    accuracy = cross_val_score(KNeighborsClassifier(), z, digits).mean()
    axes.set(title=f"{name}: {accuracy:.0%}", xticks=[], yticks=[])
    axes.spines[:].set_color("#cccccc")
figure.savefig(Path(__file__).with_name("picture.png"), dpi=100)
