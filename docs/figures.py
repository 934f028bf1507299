"""Draws the pictures of methods.md: python docs/figures.py, after pip install -e '.[docs]'."""

from pathlib import Path

import examples
import numpy as np
import pandas as pd
from examples import Table
from matplotlib.figure import Figure
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from ngca_cli import NGCA

BLUE, ORANGE = examples.COLOURS[:2]


def side_by_side(figure: Figure, panels: dict[str, examples.Labelled]) -> None:
    for axes, (title, panel) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        examples.scatter(axes, *panel)
        axes.set(title=title, box_aspect=1)


def pca(x: Table) -> Table:
    return PCA(2).fit_transform(scale(x))


def subspace(figure: Figure) -> None:
    x, arms = examples.spirals()
    pictures = {"Two of ten columns": x[:, :2], "PCA": pca(x), "ngca": NGCA(2).fit_transform(x)}
    side_by_side(figure, {title: (z, arms) for title, z in pictures.items()})


def view(figure: Figure) -> None:
    x, kinds = examples.crabs()
    model = NGCA(2).fit(x)
    assert model.plan_.estimator == "view"
    pictures = {"Two of five columns": x[:, :2], "PCA": pca(x), "ngca's view": model.transform(x)}
    side_by_side(figure, {title: (z, kinds) for title, z in pictures.items()})


def sources(figure: Figure) -> None:
    rng, time = np.random.default_rng(0), np.arange(4_000)
    blinks = sum(np.exp(-(((time - at) / 6) ** 2)) for at in rng.choice(time, 30))
    signals = scale(np.c_[blinks, np.sin(time / 5), time % 83])
    x = signals @ rng.normal(size=(3, 3)) + rng.normal(0, 0.02, signals.shape)
    traces = {"Three channels": x, "Their sources": NGCA(3).fit_transform(x)}
    for column, (title, values) in zip(figure.subplots(3, 2).T, traces.items(), strict=True):
        column[0].set_title(title)
        for axes, trace in zip(column, values[:500].T, strict=True):
            axes.plot(trace, color=BLUE, linewidth=1)
            axes.axis("off")


def clusters(figure: Figure) -> None:
    x, moons = examples.moons()
    model = NGCA(2, clusters="auto").fit(x)
    labels = {
        "The true clusters": moons,
        "k-means, told there are two": KMeans(2, n_init=10, random_state=0).fit_predict(scale(x)),
        "ngca, not told": model.labels_ - 1,
    }
    side_by_side(figure, {title: (model.transform(x), each) for title, each in labels.items()})


def outliers(figure: Figure) -> None:
    def pumps(seed: int, n: int) -> Table:
        rng = np.random.default_rng(seed)
        flow = rng.uniform(10, 60, n)
        return np.c_[flow, 10 - flow**2 / 500 + rng.normal(0, 0.15, n)]

    trusted, new = pumps(0, 600), np.r_[pumps(1, 40), [[30, 5.5]]]
    model = NGCA(2, false_alarms=0.01).fit(trusted)
    is_flagged = model.outlier_score(new) > model.outlier_threshold_
    axes = figure.add_subplot(xlabel="flow", ylabel="pressure")
    axes.scatter(*trusted.T, s=6, color="#bbbbbb", label="fitted rows")
    axes.scatter(*new[~is_flagged].T, s=16, color=BLUE, label="new rows")
    axes.scatter(*new[is_flagged].T, s=50, color=ORANGE, marker="D", label="new rows, flagged")
    figure.legend(loc="outside right upper", frameon=False)


def alarms(figure: Figure) -> None:
    rng = np.random.default_rng(0)
    load = rng.normal(size=(2_000, 1))
    log = pd.DataFrame([50, 8, 12] + [2, 0.4, 1] * (load + rng.normal(0, 0.5, (2_000, 3))))
    log.iloc[1_700:1_790, 0] -= 2
    model = NGCA("auto", false_alarms=0.01, series=True).fit(log[:1_400])
    above, below = figure.subplots(2, sharex=True)
    above.plot(log.iloc[1_400:, 0].to_numpy(), color=BLUE, linewidth=0.8)
    below.plot(model.outlier_score(log[1_400:]), color=BLUE, linewidth=0.8)
    below.axhline(model.outlier_threshold_, color=ORANGE, linestyle="--", label="threshold")
    above.axvspan(300, 390, color="#e4e4e4", label="the fault")
    above.set(ylabel="flow")
    below.set(ylabel="score", xlabel="row")
    figure.legend(loc="outside right upper", frameon=False)


if __name__ == "__main__":
    for draw in (subspace, view, sources, clusters, outliers, alarms):
        draw(page := Figure((8, 2.8), layout="constrained"))
        page.savefig(Path(__file__).with_name(f"{draw.__name__}.png"), dpi=100, bbox_inches="tight")
