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
DETECTED = "Input, where detection goes wrong"
TUNING = "Tuning: for lsngca, and where the default finds a subspace or sources"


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
    str | None, option(OUTPUT, "FILE", "One row per run: .csv, .tsv or .parquet.", "--output", "-o")
]
Plot = Annotated[str | None, option(OUTPUT, "FILE", "A figure: .png, .svg or .pdf.")]
Seed = Annotated[int, option(RUNNING, "N", "Seeds every random choice.", min=0)]
Memory = Annotated[
    str | None,
    option(
        RUNNING, "SIZE", "Rows beyond this are streamed: 512MB, 8GB. Default: 40% of the job's."
    ),
]
TransformKind = Annotated[
    Transform | None, option(PREPARING, "NAME", "Of every value: log, counts or asinh.")
]
Series = Annotated[
    bool | None,
    option(
        None,
        None,
        "Whether the rows are in time order. Default: only those of a long, smooth recording.",
        "--series/--no-series",
        show_default=False,
    ),
]
Cofactor = Annotated[float | None, option(PREPARING, "C", "For asinh(x / C). Default: 5.")]
Features = Annotated[int, option(DATA, "N", "Columns.", min=1)]
SignalDim = Annotated[int, option(DATA, "K", "Dimensions of the signal.", "--dim", "-d", min=1)]
MixingKind = Annotated[Mixing, option(DATA, "KIND", "none, rotate or general.", "--mixing")]
Condition = Annotated[
    float | None, option(DATA, "C", "Condition number of general mixing. Default: 10.")
]


def condition_number(mixing: Mixing, condition: float | None) -> float:
    if condition is not None and mixing != Mixing.GENERAL:
        raise UsageError("--condition is for --mixing general.")
    return 10.0 if condition is None else condition


def _reading(
    columns: Annotated[
        str | None, option(INPUT, "LIST", "The features: names, numbers or ranges, as in a,b,3-10.")
    ] = None,
    exclude: Annotated[list[str] | None, option(None, "LIST", "Columns to leave out.")] = None,
    label: Annotated[
        str | None, option(None, "COLUMN", "A class or an id: no feature, but it colours plots.")
    ] = None,
    missing: Annotated[
        Missing | None,
        option(
            None,
            "RULE",
            "For a missing value: error, drop, fill, or low if it was too low to detect.",
        ),
    ] = None,
    na_values: Annotated[
        list[str] | None, option(INPUT, "LIST", "More words or numbers that are missing: -999,n.d.")
    ] = None,
    file_column: Annotated[
        str | None, option(INPUT, "NAME", "Add a column that holds each row's file.")
    ] = None,
    metadata: Annotated[
        str | None, option(INPUT, "FILE", "A second table, such as a sample sheet, to carry along.")
    ] = None,
    join_by: Annotated[
        str | None,
        option(INPUT, "LIST", "The ids that join --metadata, or position. Default: any it shares."),
    ] = None,
    verbatim: Annotated[
        list[str] | None,
        option(INPUT, "LIST", "Columns in which NA is a word, and 3.10 is not 3.1."),
    ] = None,
    dataset: Annotated[
        str | None, option(INPUT, "PATH", "The sheet, array, dataset or group.")
    ] = None,
    transpose: Annotated[
        bool, option(INPUT, None, "Features are stored as rows.", "--transpose")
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
        str | None, option(DETECTED, "NAME", "Such as utf-16 or shift_jis.")
    ] = None,
    header: Annotated[bool, option(DETECTED, None, "The first row is names.", "--header")] = False,
    header_rows: Annotated[
        int | None, option(DETECTED, "N", "Join the names in N rows.", min=1)
    ] = None,
    no_header: Annotated[
        bool, option(DETECTED, None, "The first row is data.", "--no-header")
    ] = False,
    skip_rows: Annotated[int | None, option(DETECTED, "N", "Lines to skip first.", min=0)] = None,
    skip_footer: Annotated[
        int | None, option(DETECTED, "N", "Last lines to skip. Default: totals and notes.", min=0)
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
        Seek, option(None, "KIND", "What to look for: any, clusters, outliers or sources.")
    ] = Seek.ANY,
    robust: Annotated[
        bool, option(PREPARING, None, "Leave wild rows out of the fit.", "--robust")
    ] = False,
    pca_dim: Annotated[
        int | None,
        option(METHOD, "N", "Principal components to work within. Default: by the rows."),
    ] = None,
    standardize: Annotated[
        bool, option(METHOD, None, "Scale the columns alike, for pca and lpp.", "--standardize")
    ] = False,
    sigma: Annotated[
        str | None, option(TUNING, "GRID", "Kernel widths: 1, or 0.5,1,2, or LOW:HIGH:COUNT.")
    ] = None,
    penalty: Annotated[
        str | None, option(TUNING, "GRID", "Ridge penalties, likewise.", "--lambda")
    ] = None,
    folds: Annotated[int | None, option(TUNING, "N", "Cross-validation folds. Default: 5.")] = None,
    centers: Annotated[
        int | None, option(TUNING, "N", "Kernel centres, for imak too. Default: 100; its 300.")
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
        str | None, option(None, "FILE", "The picture, as a figure: .png, .svg or .pdf.")
    ] = None,
    report: Annotated[
        str | None, option(None, "FILE", "A page to explore, .html; or as .png, .svg or .pdf.")
    ] = None,
    color: Annotated[
        str | None, option(None, "COLUMN", "What colours the picture. Default: the label.")
    ] = None,
    axes: Annotated[
        str | None, option(OUTPUT, "LIST", "The components in the picture: 1,3. Default: 1,2.")
    ] = None,
) -> dict[str, Any]:
    return {"plot": plot, "report": report, "color": color, "axes": axes}


def _session(
    threads: Annotated[
        int | None, option(RUNNING, "N", "Default: all that the job has.", min=1, max=MAX_THREADS)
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
