"""Tells a file's format from its first bytes."""

import re

from ngca_cli.base.choices import InputFormat
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.text.lines import marked_encoding
from ngca_cli.formats.streams import Origin

HEAD_BYTES = 64 << 10
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
LIBSVM_LABEL = re.compile(r"[+-]?[\d.][\d.,eE+-]*")
LIBSVM_PAIR = re.compile(r"(qid|-?\d+):[^:,;|]*")

AS_CSV = "Save it as CSV"
# A pattern for the first bytes, the format's name, and a way to convert it.
FOREIGN = [
    (rb"PK\x03\x04.{26}[^\0]*\.npy", "a NumPy .npz archive", "Unzip it and give one .npy file"),
    (rb"PK\x03\x04.*opendocument", "an OpenDocument spreadsheet (.ods)", AS_CSV),
    (rb"PK\x03\x04.*(xl/|\[Content_Types)", "an Excel workbook (.xlsx)", AS_CSV),
    (rb"PK\x03\x04", "a zip archive, or an Excel workbook (.xlsx)", "Unzip it, or save it as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook (.xls)", AS_CSV),
    (rb"MATLAB 5", "a MATLAB .mat file from before 7.3", "Convert it: save('x.mat', 'X', '-v7.3')"),
    (rb"ARROW1|FEA1", "an Arrow (Feather) file", "Convert it: pd.read_feather(…).to_parquet(…)"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is never loaded", "Save it as Parquet or .npy"),
    (rb"RD[AX][23]\n|X\n\0\0\0", "an R data file", "Convert it with write.csv"),
    (rb"SQLite format 3", "an SQLite database", "Export a table: sqlite3 -csv -header"),
    (rb"CDF[\x01\x02\x05]", "a classic NetCDF file", "Convert it: nccopy -k netCDF-4"),
    (rb"\$FL[23]|<stata_dta>", "an SPSS or Stata file", AS_CSV),
    (rb".{257}ustar", "a tar archive", "Unpack it"),
    (rb"%PDF-|\x89PNG|\xff\xd8\xff", "a PDF or an image", "Give a table"),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON", "Convert it: pd.read_json(…).to_csv(…)"),
    (rb"\s*<(\?xml|(?i:!doctype|html|table))", "XML or HTML", AS_CSV),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the data: git lfs pull"),
]


def detect_format(origin: Origin, options: ReadOptions) -> InputFormat:
    head = origin.head(HEAD_BYTES)
    binary = _binary_format(head)
    if options.format and binary and options.format != binary:
        raise NgcaError(
            Code.UNKNOWN_FORMAT,
            f"{origin.name} is {binary}, not {options.format}.",
            "Leave --format out.",
        )
    if known := options.format or binary:
        return known

    for pattern, name, advice in FOREIGN:
        if re.match(pattern, head, re.DOTALL):
            raise NgcaError(
                Code.UNKNOWN_FORMAT,
                f"{origin.name} is {name}, a format that is not read.",
                f"{advice}.",
            )
    text = head.decode(options.encoding or marked_encoding(head) or "latin-1", "replace")
    if re.search(r"[\0-\x08]", text[:4096]):
        raise NgcaError(
            Code.UNKNOWN_FORMAT,
            f"{origin.name} is in an unknown binary format.",
            "Convert it to CSV, Parquet, HDF5, LIBSVM or .npy; if it is text, give --format csv, "
            "or its --encoding.",
        )
    lines = text.lstrip("\ufeff").splitlines()[options.skip_rows or 0 :]
    return InputFormat.LIBSVM if _is_libsvm(lines) else InputFormat.CSV


def _binary_format(head: bytes) -> InputFormat | None:
    if head.startswith((b"PAR1\x15", b"PAR1\0")) or (head.startswith(b"PAR1") and b"\0" in head):
        return InputFormat.PARQUET
    if head.startswith(b"\x93NUMPY"):
        return InputFormat.NPY
    # HDF5 may follow a user's block of 512 bytes times a power of two, as in MATLAB's files.
    if any(head.startswith(HDF5_SIGNATURE, at) for at in (0, *(512 << n for n in range(7)))):
        return InputFormat.HDF5
    return None


def _is_libsvm(lines: list[str]) -> bool:
    """Whether most lines are a label and pairs, and some have pairs."""
    rows = [tokens for line in lines if (tokens := line.partition("#")[0].split(None, 6)[:6])]
    fitting = [
        tokens
        for tokens in rows
        if (len(tokens) > 1 or LIBSVM_LABEL.fullmatch(tokens[0]))
        and all(map(LIBSVM_PAIR.fullmatch, tokens[1:]))
    ]
    return 2 * len(fitting) >= len(rows) and any(len(tokens) > 1 for tokens in fitting)
