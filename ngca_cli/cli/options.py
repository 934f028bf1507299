"""The options that several commands share."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

from ngca_cli.base.choices import InputFormat, Missing, Mixing, OutputFormat, Seek, Transform
from ngca_cli.base.grids import parse_grid
from ngca_cli.base.limits import MAX_THREADS
from ngca_cli.cli.groups import Group
from ngca_cli.cli.session import Session
from ngca_cli.errors import UsageError
from ngca_cli.formats.readers.options import ReadOptions

Item = TypeVar("Item")

# Panels of the help. The everyday options have none, and come first.
INPUT, OUTPUT, DATA, RUNNING = "Input", "More output", "Simulated data", "Running"
PREPARING, METHOD = "Preparing the table", "Methods"
DETECTED = "Input: to correct what is detected"
TUNING = "Tuning: seldom needed"


def option(panel: str | None, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    """A flag has no `metavar`, and Typer must not make one up."""
    return typer.Option(*names, help=text, metavar=metavar or "", rich_help_panel=panel, **more)


def parse_list(text: str, name: str, convert: Callable[[str], Item]) -> list[Item]:
    """A list with commas, each item once."""
    try:
        return list(dict.fromkeys(convert(item.strip()) for item in text.split(",")))
    except ValueError:
        members = getattr(convert, "__members__", {}).values()
        wanted = ", ".join(members) or "numbers"
        raise UsageError(f"{name} takes {wanted}, or several with commas; not {text!r}.") from None


Data = Annotated[
    list[str],
    typer.Argument(metavar="DATA", help="Files, a Parquet directory, or - for stdin."),
]
ModelPath = Annotated[
    str, option(None, "FILE", "The model file, or the basis beside it.", "--model", "-m")
]
Output = Annotated[str, option(None, "FILE", "The file to write; - is stdout.", "--output", "-o")]
To = Annotated[
    OutputFormat | None,
    option(OUTPUT, "FORMAT", "csv, tsv, parquet, hdf5, libsvm or npy. Default: by extension."),
]
Json = Annotated[bool, option(OUTPUT, None, "Print JSON in place of a table.", "--json")]
RunRows = Annotated[
    str | None,
    option(OUTPUT, "FILE", "Save one row per run: .csv, .tsv or .parquet.", "--output", "-o"),
]
Plot = Annotated[str | None, option(OUTPUT, "FILE", "Draw a figure: .png, .svg or .pdf.")]
Seed = Annotated[int, option(RUNNING, "N", "The seed of every random choice.", min=0)]
Memory = Annotated[
    str | None,
    option(
        RUNNING,
        "SIZE",
        "Stream the rows if they need more than this, such as 512MB. Default: 40% of the job's "
        "memory.",
    ),
]
TransformKind = Annotated[
    Transform | None,
    option(PREPARING, "NAME", "Transform every value first: log, counts or asinh."),
]
Series = Annotated[
    bool | None,
    option(
        None,
        None,
        "Say whether the rows are in time order. By default, only a long, smooth recording counts "
        "as a series.",
        "--series/--no-series",
        show_default=False,
    ),
]
Cofactor = Annotated[
    float | None, option(PREPARING, "C", "The scale C in asinh(x / C). Default: 5.")
]
Features = Annotated[int, option(DATA, "N", "The number of columns.", min=1)]
SignalDim = Annotated[int, option(DATA, "K", "Dimensions of the signal.", "--dim", "-d", min=1)]
MixingKind = Annotated[
    Mixing, option(DATA, "KIND", "How to mix the columns: none, rotate or general.", "--mixing")
]
Condition = Annotated[
    float | None, option(DATA, "C", "Condition number of general mixing. Default: 10.")
]


def condition_number(mixing: Mixing, condition: float | None) -> float:
    if condition is not None and mixing != Mixing.GENERAL:
        raise UsageError("--condition is for --mixing general.")
    return 10.0 if condition is None else condition


def _reading(
    columns: Annotated[
        str | None,
        option(
            INPUT, "LIST", "Fit only these columns. Give names, numbers or ranges, as in a,b,3-10."
        ),
    ] = None,
    exclude: Annotated[list[str] | None, option(None, "LIST", "Columns to leave out.")] = None,
    label: Annotated[
        str | None,
        option(
            None,
            "COLUMN",
            "A column of classes or ids. It is not fitted, and it colours the plots.",
        ),
    ] = None,
    missing: Annotated[
        Missing | None,
        option(
            None,
            "RULE",
            "What to do about missing values: error, drop, fill, or low if they were too low to "
            "detect.",
        ),
    ] = None,
    na_values: Annotated[
        list[str] | None,
        option(INPUT, "LIST", "Treat these values as missing too, as in -999,n.d."),
    ] = None,
    file_column: Annotated[
        str | None, option(INPUT, "NAME", "Add a column that holds each row's file.")
    ] = None,
    metadata: Annotated[
        str | None,
        option(
            INPUT,
            "FILE",
            "Join a second table, such as a sample sheet. Its columns are not fitted.",
        ),
    ] = None,
    join_by: Annotated[
        str | None,
        option(
            INPUT,
            "LIST",
            "Join --metadata by these columns, or by position. Default: an id that both tables "
            "have.",
        ),
    ] = None,
    verbatim: Annotated[
        list[str] | None,
        option(
            INPUT,
            "LIST",
            "Read these columns exactly as written, so that NA is not missing and 3.10 is not 3.1.",
        ),
    ] = None,
    dataset: Annotated[
        str | None, option(INPUT, "PATH", "The sheet, array, dataset or group to read.")
    ] = None,
    transpose: Annotated[
        bool,
        option(
            INPUT,
            None,
            "Swap rows and columns, for a file with one feature in each row.",
            "--transpose",
        ),
    ] = False,
    feature_axis: Annotated[
        str | None,
        option(INPUT, "LIST", "The axes of an array that hold the features: 3, or 2,3."),
    ] = None,
    format: Annotated[
        InputFormat | None,
        option(DETECTED, "FORMAT", ", ".join(InputFormat) + ". Default: by content.", "--format"),
    ] = None,
    delimiter: Annotated[str | None, option(DETECTED, "CHAR", "A character, tab or space.")] = None,
    decimal: Annotated[str | None, option(DETECTED, "MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[
        str | None, option(DETECTED, "NAME", "The text's encoding, such as utf-16 or shift_jis.")
    ] = None,
    header: Annotated[
        bool, option(DETECTED, None, "The first row holds the column names.", "--header")
    ] = False,
    header_rows: Annotated[
        int | None, option(DETECTED, "N", "The column names take N rows.", min=1)
    ] = None,
    no_header: Annotated[
        bool, option(DETECTED, None, "The first row is data.", "--no-header")
    ] = False,
    skip_rows: Annotated[
        int | None, option(DETECTED, "N", "Skip the first N lines.", min=0)
    ] = None,
    skip_footer: Annotated[
        int | None,
        option(DETECTED, "N", "Skip the last N lines. Default: any totals and notes.", min=0),
    ] = None,
    index_base: Annotated[
        int | None,
        option(DETECTED, "0|1", "LIBSVM's first index. Default: by content.", min=0, max=1),
    ] = None,
) -> ReadOptions:
    if header and no_header:
        raise UsageError("Give --header or --no-header, not both.")
    return ReadOptions(
        format=format,
        columns=columns,
        exclude=_joined(exclude),
        label=label,
        missing=missing,
        file_column=file_column,
        metadata=metadata,
        join_by=join_by,
        verbatim=_joined(verbatim),
        na_values=[
            value.strip() for value in (_joined(na_values) or "").split(",") if value.strip()
        ],
        dataset=dataset,
        transpose=transpose or None,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header=header if header or no_header else None,
        header_rows=header_rows,
        skip_rows=skip_rows,
        skip_footer=skip_footer,
        index_base=index_base,
        feature_axis=feature_axis,
    )


def _joined(lists: list[str] | None) -> str | None:
    """A warning's advice may add an option that the command has already, and must not undo that."""
    return ",".join(lists) if lists else None


def _tuning(
    seek: Annotated[
        Seek,
        option(
            None,
            "KIND",
            "What the components should show: any, clusters, outliers or sources. To label the "
            "rows, see --clusters and --false-alarms.",
        ),
    ] = Seek.ANY,
    robust: Annotated[
        bool, option(PREPARING, None, "Leave extreme rows out of the fit.", "--robust")
    ] = False,
    pca_dim: Annotated[
        int | None,
        option(
            METHOD,
            "N",
            "Reduce the table to N principal components first. Default: only if it is wide.",
        ),
    ] = None,
    standardize: Annotated[
        bool,
        option(
            METHOD, None, "Scale each column to unit variance, for pca and lpp.", "--standardize"
        ),
    ] = False,
    sigma: Annotated[
        str | None, option(TUNING, "GRID", "Kernel widths: 1, or 0.5,1,2, or LOW:HIGH:COUNT.")
    ] = None,
    penalty: Annotated[
        str | None, option(TUNING, "GRID", "Ridge penalties, written as for --sigma.", "--lambda")
    ] = None,
    folds: Annotated[int | None, option(TUNING, "N", "Cross-validation folds. Default: 5.")] = None,
    centers: Annotated[
        int | None, option(TUNING, "N", "Kernel centres. Default: 100, or 300 for imak.")
    ] = None,
    cv_rows: Annotated[
        int | None,
        option(TUNING, "N", "Rows to cross-validate on. Default: 5000; 20000 for lsngca."),
    ] = None,
    dense: Annotated[
        bool, option(TUNING, None, "Never set a column's loadings to zero.", "--dense")
    ] = False,
) -> dict[str, Any]:
    return {
        "sigmas": None if sigma is None else parse_grid(sigma, "--sigma"),
        "lambdas": None if penalty is None else parse_grid(penalty, "--lambda"),
        "folds": folds,
        "centers": centers,
        "cv_rows": cv_rows,
        "dense": dense or None,
        "seek": None if seek == Seek.ANY else seek,
        "robust": robust,
        "pca_dim": pca_dim,
        "standardize": standardize or None,
    }


def _drawings(
    plot: Annotated[
        str | None, option(None, "FILE", "Draw the components: .png, .svg or .pdf.")
    ] = None,
    report: Annotated[
        str | None,
        option(
            None,
            "FILE",
            "Write an interactive report (.html), or a static one (.png, .svg or .pdf).",
        ),
    ] = None,
    color: Annotated[
        str | None, option(None, "COLUMN", "Colour the picture by this column. Default: the label.")
    ] = None,
    axes: Annotated[
        str | None, option(OUTPUT, "LIST", "The components to draw, such as 1,3. Default: 1,2.")
    ] = None,
) -> dict[str, Any]:
    return {"plot": plot, "report": report, "color": color, "axes": axes}


def _session(
    threads: Annotated[
        int | None,
        option(
            RUNNING,
            "N",
            "The number of threads. Default: all of the job's CPUs.",
            min=1,
            max=MAX_THREADS,
        ),
    ] = None,
    quiet: Annotated[
        bool, option(RUNNING, None, "Print only warnings and errors.", "--quiet", "-q")
    ] = False,
    debug: Annotated[bool, option(RUNNING, None, "Show tracebacks.", "--debug")] = False,
) -> Session:
    return Session(threads, quiet)


Reading = Annotated[ReadOptions, Group(_reading)]
Tuning = Annotated[dict[str, Any], Group(_tuning)]
Drawing = Annotated[dict[str, Any], Group(_drawings)]
Running = Annotated[Session, Group(_session)]
