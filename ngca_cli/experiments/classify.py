"""The paper's classification protocol: reduce the dimension, then train and test an SVM."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr
from sklearn.svm import SVC

from ngca_cli.base.methods import NO_METHOD, Method
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import counted, listed, quoted, quoted_list
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.stored import Record
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError, UsageError
from ngca_cli.experiments.runs import RUN_FAILURES, cells, fit_basis, run_all, run_seed

T_TEST_LEVEL = 0.01
EVEN_ENOUGH = 0.25  # of the columns, that the variance is spread over


@dataclass(frozen=True)
class Protocol:
    dims: Sequence[int]
    train_size: int
    test_size: int | None  # None for all the other rows
    runs: int
    seed: int
    standardize: bool = False


@dataclass(frozen=True)
class Trial:
    """One fit on one split, and the dimensions that it serves."""

    run: int
    settings: Settings | None  # None keeps all the columns
    dims: Sequence[int]
    train: tuple[Array, Indices]
    test: tuple[Array, Indices]


def class_numbers(labels: Sequence[str], groups: str | None) -> Indices:
    """A class for each row. With `groups` such as `1,3:2,4`, rows in none of them get −1."""
    values, codes = np.unique(np.asarray(labels), return_inverse=True)
    keys = [_class_key(value) for value in values]
    if groups is None:
        number = {key: index for index, key in enumerate(dict.fromkeys(keys))}
        if len(number) > max(len(labels) // 2, 2):
            raise NgcaError(
                Code.BAD_LABEL,
                f"The label has {len(number):,} values in {len(labels):,} rows, so it cannot be a "
                "class.",
                "Choose another with --label.",
            )
    else:
        members = [(m, i) for i, group in enumerate(groups.split(":")) for m in group.split(",")]
        number = {_class_key(member): index for member, index in members}
        if ":" not in groups or len(number) < len(members):
            raise UsageError(
                f"--classes takes two or more distinct groups, such as 1,3:2,4, not {groups!r}."
            )
        for member, _ in members:
            if _class_key(member) not in keys:
                raise NgcaError(
                    Code.BAD_LABEL,
                    f"--classes names {quoted(member)}, which no row has. "
                    f"The labels are {quoted_list(map(str, values))}.",
                )
    if len(number) < 2:
        raise NgcaError(
            Code.BAD_LABEL,
            "Every row has the same label; classification needs two classes or more.",
        )
    return np.array([number.get(key, -1) for key in keys])[codes]


def _class_key(label: str) -> float | str:
    """`+1`, `1` and `1.0` are one class."""
    try:
        number = float(label)
    except ValueError:
        return str(label).strip()
    return number if abs(number) < 2**53 else str(label)


def run_study(
    x: Array, classes: Indices, methods: list[Settings | None], protocol: Protocol, runtime: Runtime
) -> list[Record]:
    """One record per run, method and dimension. Every method sees the same splits."""
    usable, size = np.flatnonzero(classes >= 0), protocol.train_size
    if size + (protocol.test_size or 1) > len(usable):
        raise NgcaError(
            Code.TOO_FEW_ROWS,
            f"There are {counted(len(usable), 'row')} in the classes, too few for --train-size "
            f"{size} and {counted(protocol.test_size or 1, 'test row')}.",
        )
    fits = [
        (settings, dims)
        for settings in methods
        for dims in (
            [protocol.dims]
            if not settings or settings.method.about.nested
            else [[k] for k in protocol.dims]
        )
    ]

    def trials() -> Iterator[Trial]:
        for run in range(1, protocol.runs + 1):
            seed = run_seed(protocol.seed, run)
            order = np.random.default_rng(seed).permutation(usable)
            train, test = (
                (x[rows] - x[rows].mean(axis=0), classes[rows])  # each centred alone, as published
                for rows in (order[:size], order[size:][: protocol.test_size])
            )
            for settings, dims in fits:
                if settings:
                    yield Trial(run, replace(settings, seed=seed), dims, train, test)
                    continue
                deviations = train[0].std(axis=0) if protocol.standardize else np.ones(1)
                scale = np.where(np.ptp(train[0], axis=0) > 0, deviations, np.inf)
                yield Trial(
                    run, None, dims, *((features / scale, y) for features, y in (train, test))
                )

    return run_all(run_trial, trials(), protocol.runs * len(fits), runtime)


def run_trial(trial: Trial) -> list[Record]:
    (x, classes), (test_x, test_classes) = trial.train, trial.test
    settings, basis, records = trial.settings, None, []
    for dim in sorted(trial.dims, reverse=True):
        error, failure = None, ""
        try:
            if len(set(classes)) < 2:
                raise NgcaError(Code.BAD_LABEL, "The training rows are all of one class.")
            if settings:
                basis = fit_basis(x, settings.with_dim(dim)) if basis is None else basis[:, :dim]
            z, test_z = (rows if basis is None else rows @ basis for rows in (x, test_x))
            svm = SVC(C=1.0, gamma="auto").fit(z, classes)  # LIBSVM's defaults
            error = 100 * float(np.mean(svm.predict(test_z) != test_classes))
        except RUN_FAILURES as cause:
            failure = str(cause)
        method = str(settings.method) if settings else NO_METHOD
        records.append(
            {"method": method, "dim": dim, "run": trial.run, "error": error, "failure": failure}
        )
    return records[::-1]


def scale_warnings(x: Array, names: Sequence[str], methods: Sequence[str]) -> list[Message]:
    """Warns where the units put the variance in a few columns, and a method goes by variance."""
    swayed = [name for name in methods if name in (Method.PCA, Method.LPP, NO_METHOD)]
    shares = x.var(axis=0) / (x.var(axis=0).sum() or 1)
    if not swayed or not shares.any():
        return []
    counting = 1 / (shares @ shares)  # as many columns of equal variance would be as concentrated
    if counting - 1 >= EVEN_ENOUGH * (np.count_nonzero(shares) - 1):
        return []
    largest = np.argsort(-shares)[: round(counting)]
    cause = (
        f"{shares[largest].sum():.0%} of the variance lies in "
        f"{quoted_list((names[j] for j in largest), 3)}, so the columns' scales decide the result "
        f"of {listed(swayed)}."
    )
    return [Message(Code.UNEQUAL_SCALES, cause, "--standardize gives a fair comparison.")]


def summarise(runs: list[Record]) -> list[Record]:
    """Each cell, marked `best` for its dimension, or `comparable` with the best by a t-test."""
    summaries = [summary for summary, _ in cells(runs, ["method", "dim"])]
    for cell in summaries:
        rivals = [c for c in summaries if c["dim"] == cell["dim"] and c["error_mean"] is not None]
        best = min(rivals, key=lambda c: c["error_mean"], default=cell)
        cell["best"] = cell in rivals and cell["error_mean"] == best["error_mean"]
        cell["comparable"] = cell["best"] or (cell in rivals and p_value(cell, best) > T_TEST_LEVEL)
    return summaries


def p_value(first: Record, second: Record) -> float:
    """The p-value of the unpaired two-sided t-test, from two cells' summaries."""
    sizes = [cell["runs"] - cell["failed"] for cell in (first, second)]
    if min(sizes) < 2:
        return 1.0
    freedom = sum(sizes) - 2
    pooled = (sizes[0] - 1) * first["error_sd"] ** 2 + (sizes[1] - 1) * second["error_sd"] ** 2
    spread = np.sqrt(pooled / freedom * (1 / sizes[0] + 1 / sizes[1]))
    gap = abs(first["error_mean"] - second["error_mean"])
    return float(2 * stdtr(freedom, -gap / max(spread, 1e-100)))
