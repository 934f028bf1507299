"""The paragraph for a paper's "Methods": what was really done, and whom to cite for it."""

from ngca_cli import __version__
from ngca_cli.base.choices import Missing, Seek, Transform
from ngca_cli.base.methods import Method
from ngca_cli.base.plan import Estimator
from ngca_cli.base.wording import counted, listed, percentage, quoted, quoted_list
from ngca_cli.clusters.description import Clusters
from ngca_cli.errors import Code
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.coded import source_names
from ngca_cli.report.outcome import Outcome

# By the way in which the text cites each.
WORKS = {
    "Ablin et al. 2018": "Faster ICA under orthogonal constraint",
    "Bates et al. 2023": "Testing for outliers with conformal p-values",
    "Blanchard et al. 2006": "In search of non-Gaussian components of a high-dimensional "
    "distribution",
    "Celeux and Diebolt 1985": "The SEM algorithm: a probabilistic teacher algorithm derived from "
    "the EM algorithm for the mixture problem",
    "Chazal et al. 2013": "Persistence-based clustering in Riemannian manifolds",
    "Damrich et al. 2023": "From t-SNE to UMAP with contrastive learning",
    "Goldberger et al. 2004": "Neighbourhood components analysis",
    "He and Niyogi 2004": "Locality preserving projections",
    "Helsel 2012": "Statistics for Censored Environmental Data Using Minitab and R",
    "Hennig 2007": "Cluster-wise assessment of cluster stability",
    "Hyvärinen 1999": "Fast and robust fixed-point algorithms for independent component analysis",
    "Kawanabe et al. 2007": "A new algorithm of non-Gaussian component analysis with radial kernel "
    "functions",
    "Lowry et al. 1992": "A multivariate exponentially weighted moving average control chart",
    "Sasaki et al. 2016": "Non-Gaussian component analysis with log-density gradient estimation",
}
BY_METHOD = {
    Method.LSNGCA: "least-squares non-Gaussian component analysis (LSNGCA; Sasaki et al. 2016)",
    Method.MIPP: "multi-index projection pursuit (MIPP; Blanchard et al. 2006)",
    Method.IMAK: "iterative metric adaptation for radial kernels (IMAK; Kawanabe et al. 2007)",
    Method.PCA: "principal component analysis",
    Method.LPP: "locality preserving projections (He and Niyogi 2004)",
}
BY_ESTIMATOR = {
    Estimator.SUBSPACE: "adaptive LSNGCA, ngca's extension of least-squares non-Gaussian component "
    "analysis (Sasaki et al. 2016). It starts from a fixed-point search for non-Gaussian "
    "directions (Hyvärinen 1999), and refines these with a cross-validated estimate of the "
    "log-density gradient",
    Estimator.VIEW: "a linear projection that keeps neighbouring rows together. It minimises a "
    "contrastive neighbour loss (Damrich et al. 2023) over linear maps, as in neighbourhood "
    "components analysis (Goldberger et al. 2004), but with no labels",
    Estimator.SOURCES: "independent component analysis. It maximises the likelihood with a density "
    "that is estimated for each source, by preconditioned L-BFGS (Ablin et al. 2018) from starts "
    "that FastICA gives (Hyvärinen 1999)",
    Estimator.OUTLIERS: "comparing the covariance of the rows with that of their central 75%, "
    "which gives the directions in which a few rows stand apart",
}


def methods(outcome: Outcome, preparation: Preparation) -> str:
    sentences = [
        *_rows(outcome, preparation),
        *_preparation(outcome, preparation),
        *_components(outcome),
        *_trust(outcome),
        *_clusters(outcome),
        *_alarms(outcome),
        *_associations(outcome),
    ]
    text = " ".join(sentences)
    cited = "; ".join(f"{work}, “{title}”" for work, title in WORKS.items() if work in text)
    return f"{text} Works to cite: {cited}." if cited else text


def _rows(outcome: Outcome, preparation: Preparation) -> list[str]:
    problem, names = outcome.problem, source_names(outcome.names, preparation.coded)
    unfitted = {*preparation.ignored} - {*preparation.unselected}
    width = len({name for j, name in enumerate(names) if j not in unfitted})
    size = f"{counted(problem.rows.n_samples, 'row')} of {counted(width, 'column')}"
    said = [f"We analysed {size} with ngca {__version__} (seed {problem.settings.seed})."]
    n_wild = len(problem.cells.wild_rows)
    reasons = {
        "had a missing value": outcome.n_dropped,
        "lay far from the others": n_wild,
        "could not be prepared": len(problem.rows.gaps) - outcome.n_dropped - n_wild,
    }
    if left_out := [f"{counted(n, 'row')} that {why}" for why, n in reasons.items() if n > 0]:
        said.append(f"That is after leaving out {listed(left_out)}.")
    if problem.order.is_series:
        said.append("The rows were treated as a time series.")
    return said


def _preparation(outcome: Outcome, preparation: Preparation) -> list[str]:
    said = []
    for is_ordered, how in (
        (False, "an indicator for each level"),
        (True, "the rank of its level"),
    ):
        names = [
            c.category.column for c in preparation.coded if c.category.is_ordered == is_ordered
        ]
        if names:
            subject = quoted(names[0]) if len(names) == 1 else f"Each of {quoted_list(names)}"
            said.append(f"{subject} was coded by {how}.")
    said += [note.cause for note in outcome.fit.notes if note.code == Code.UNRELATED_CATEGORY]
    cells = counted(outcome.n_filled, "missing cell")
    if outcome.n_filled and preparation.missing == Missing.LOW:
        said.append(
            f"We took {cells} to be below the limit of detection, and imputed them by regression "
            "on order statistics (Helsel 2012)."
        )
    if (transformation := preparation.transformation) and transformation.kind == Transform.COUNTS:
        total = f"{transformation.scale:,.6g}"
        said.append(f"Each row was scaled to a total of {total}, and transformed by log(1 + x).")
    elif transformation:
        said.append(f"The measurements were transformed by {transformation}.")
    if centring := preparation.centring:
        groups = f"{counted(centring.n_means, 'group')} in {quoted(centring.column)}"
        said.append(f"The mean of each of the {groups} was subtracted.")
    if outcome.n_filled and preparation.missing == Missing.FILL:
        said.append(
            f"We imputed {cells} from a Gaussian model that was fitted by stochastic EM (Celeux "
            "and Diebolt 1985)."
        )
    return said


def _components(outcome: Outcome) -> list[str]:
    fit, settings = outcome.fit, outcome.problem.settings
    if not fit.dim:
        return [f"A search of the whitened rows found {settings.seek.nothing}."]
    said = []
    if settings.method in (Method.PCA, Method.LPP) and settings.standardize:
        said.append("The columns were standardised.")
    if fit.reduced_to:
        said.append(
            f"The standardised columns were reduced to {fit.reduced_to} principal components."
        )
    how = BY_ESTIMATOR[fit.plan.estimator] if fit.plan else BY_METHOD[settings.method]
    said.append(f"We obtained {counted(fit.dim, 'component')} by {how}.")
    said += [note.cause for note in fit.notes if note.code == Code.SAMPLED]
    if settings.method == Method.LSNGCA:
        said.append(
            f"Its widths and penalties were chosen by {settings.folds}-fold cross-validation."
        )
    if fit.plan and fit.plan.estimator == Estimator.VIEW and settings.seek == Seek.CLUSTERS:
        said.append("For that, far rows were first drawn in toward the middle.")
    if fit.plan and fit.plan.is_turned:
        said.append("The axes were then turned to keep neighbouring rows together.")
    if settings.dim is None and fit.is_confirmed:
        said.append("ngca chose the number of components.")
    if few := fit.few_columns:
        said.append(
            f"Stepwise regression then chose {counted(len(few.names), 'column')}, "
            f"{quoted_list(few.names, 20)}, which reproduce {percentage(few.reproduced.mean())} of "
            "those components' variance. The reported components use only these."
        )
    elif fit.selected_columns is not None:
        kept = quoted_list(outcome.selected_names or [], 20)
        said.append(f"Tests kept {kept}, and set the other columns' loadings to zero.")
    return said


def _trust(outcome: Outcome) -> list[str]:
    fit = outcome.fit
    if not fit.uncertainty:
        return []
    is_refitted = not fit.plan or fit.plan.is_refitted
    how = "refits to halves of the rows" if is_refitted else "asymptotic formulas"
    low, high = (f"{extreme(fit.uncertainty.stability):.2f}" for extreme in (min, max))
    figure = low if low == high else f"{low} to {high}"
    return [f"By {how}, a component's expected correlation with a fit to other rows is {figure}."]


def _clusters(outcome: Outcome) -> list[str]:
    found = next((each for each in outcome.findings if isinstance(each, Clusters)), None)
    if not found:
        return []
    count = found.summary["n_clusters"]
    if count == 1:
        return ["The rows formed one cluster."] if outcome.problem.settings.clusters != 1 else []
    how = "by k-means"
    if found.are_peaks:
        how = (
            "as the peaks of a Gaussian mixture's density, joined by their prominence (Chazal et "
            "al. 2013)"
        )
    space = counted(found.n_dimensions, "dimension")
    chooser = "ngca chose" if outcome.problem.settings.clusters == "auto" else "we set"
    return [
        f"The rows were divided into {counted(count, 'cluster')} {how}, and {chooser} that number. "
        f"The clustering used {space}, which need not be the reported components. A cluster's "
        "stability is its mean Jaccard index with refits to halves of the rows (Hennig 2007)."
    ]


def _alarms(outcome: Outcome) -> list[str]:
    settings = outcome.problem.settings
    if not (settings.false_alarms and outcome.fit.dim):
        return []
    averages = " and of their moving averages (Lowry et al. 1992)" if settings.series else ""
    return [
        "An outlier score combines the nearest-neighbour distances and regression residuals of "
        f"the rows{averages}. Its threshold was set on held-out rows, for a false-alarm rate of "
        f"{100 * settings.false_alarms:g}% (Bates et al. 2023)."
    ]


def _associations(outcome: Outcome) -> list[str]:
    if not (found := outcome.associations.columns):
        return []
    tests = ["Kruskal–Wallis tests"] * any(each.n_levels for each in found)
    tests += ["Spearman's rank correlation"] * any(not each.n_levels for each in found)
    how = "tests on ranks, after autoregressive prewhitening"
    how = how if outcome.problem.order.is_series else listed(tests)
    return [
        f"{quoted_list(each.name for each in found)} took no part in the fit. Associations with "
        f"the components are given as R², with p-values from {how}."
    ]
