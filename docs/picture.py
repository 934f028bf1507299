"""Draws the README's picture: python docs/picture.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.decomposition import PCA

from ngca_cli import NGCA

rng, n = np.random.default_rng(0), 4000
corners = rng.integers(2, size=(n, 2))
sources = rng.normal(size=(n, 20))
sources[:, :2] = (sources[:, :2] + 6 * corners) / np.sqrt(10)  # as wide as the noise
x = sources @ rng.normal(size=(20, 20))

colours = np.array(["#0072b2", "#d55e00", "#009e73", "#cc79a7"])[corners @ [1, 2]]
figure = Figure((7, 3), layout="constrained")
for axes, name, method in zip(figure.subplots(1, 2), ["PCA", "ngca"], [PCA, NGCA], strict=True):
    axes.scatter(*method(2).fit_transform(x).T, s=4, c=colours, alpha=0.6, linewidths=0)
    axes.set_title(name)
    axes.set_axis_off()
figure.savefig(Path(__file__).with_name("picture.png"), dpi=100)
