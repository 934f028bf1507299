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


def through_mne(name: str) -> str:
    table = f"mne.io.read_raw('{name}').to_data_frame(index='time')"
    return f"Convert it in Python: {table}.to_parquet('x.parquet')"


# It has no mark, only a first header: the type, two sizes, a flag, and a name with its length.
MATLAB_4 = (
    rb"([\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0"
    rb"|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[\2-\x40])[A-Za-z]\w*\0"
)
SIGNATURES = {
    InputFormat.PARQUET: rb"PAR1(\x15|.*\0)",
    InputFormat.NPY: rb"\x93NUMPY",
    InputFormat.MAT: rb"MATLAB 5|" + MATLAB_4,
    InputFormat.ARROW: rb"ARROW1\0|FEA1.*\0|\xff\xff\xff\xff.{0,3}\0",
    InputFormat.NETCDF: rb"CDF[\x01\x02]",
    InputFormat.EXCEL: rb"\xd0\xcf\x11\xe0",
    InputFormat.MTX: rb"(?i)(\xef\xbb\xbf)?\s*%%?MatrixMarket",
}
ON_HDF5 = (InputFormat.MAT, InputFormat.NETCDF)  # in their later versions
# A pattern for the first bytes, the format's name, and a way to convert it.
FOREIGN = [
    (rb"PK\x03\x04.*opendocument", "an OpenDocument spreadsheet (.ods)", "Save it as .xlsx"),
    (rb"PK\x03\x04", "a zip archive that is neither .xlsx nor .npz", "Unzip it, or save it as CSV"),
    (rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18", "a 7z, RAR or LZ4 archive", "Unpack it"),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", "Convert it with h4toh5"),
    (rb"SIMPLE  = ", "a FITS file", "Convert it: Table.read(…).write('x.parquet')"),
    (rb"GRIB.{3}[\x01\x02]", "a GRIB file", "Convert it to NetCDF"),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", AS_CSV),
    (rb"Obj\x01|ORC[\0-\x1f].*\0", "an Avro or ORC file", "Convert it to Parquet"),
    (
        rb"FCS[1-4]\.\d {4}",
        "a flow cytometry (FCS) file",
        "Convert it in Python: fcsparser.parse('x.fcs')[1].to_csv('x.csv', index=False)",
    ),
    (
        rb"\x6c\x1b[\0\1]",
        "a PLINK .bed file",
        "Convert it with plink --bfile NAME --recode A, and fit plink.raw with --columns 7-",
    ),
    (
        rb"(0 {7}|\xffBIOSEMI).{160}[\d ]\d\W[\d ]\d\W[\dy]{2}",
        "an EDF or BDF recording",
        through_mne("x.edf"),
    ),
    (rb"RIFF.{4}WAVE|fLaC\0|OggS\0", "a sound file", "Save its samples as .npy"),
    (rb"II\*\0|MM\0\*", "a TIFF image", "Save its pixels as .npy"),
    (rb"netcdf \S+ \{", "NetCDF's text form, CDL", "Convert it with ncgen"),
    (rb"# Created by Octave.*# type:", "Octave's text form", "Save it with -v7"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is never loaded", "Save it as Parquet or .npy"),
    (rb"RD[AX][23]\n|X\n\0\0\0", "an R data file", "Convert it with write.csv"),
    (rb"SQLite format 3", "an SQLite database", "Export a table: sqlite3 -csv -header"),
    (rb"CDF\x05", "a NetCDF file of the CDF-5 kind", "Convert it: nccopy -k netCDF-4"),
    (rb"\$FL[23]|<stata_dta>", "an SPSS or Stata file", AS_CSV),
    (rb".{257}ustar", "a tar archive", "Unpack it"),
    (rb"%PDF-|\x89PNG|\xff\xd8\xff", "a PDF or an image", "Give a table"),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON", "Convert it: pd.read_json(…).to_csv(…)"),
    (rb"\s*<(\?xml|(?i:!doctype|html|table))", "XML or HTML", AS_CSV),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the data: git lfs pull"),
]


def detect_format(origin: Origin, options: ReadOptions) -> InputFormat:
    head = origin.head(HEAD_BYTES)
    binary = _zip_format(origin) if head.startswith(b"PK\x03\x04") else _marked_format(head)
    if binary == InputFormat.HDF5 and options.format in ON_HDF5:
        return binary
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


def _marked_format(head: bytes) -> InputFormat | None:
    # HDF5 may follow a user's block of 512 bytes times a power of two, as in MATLAB's files.
    if any(head.startswith(HDF5_SIGNATURE, at) for at in (0, *(512 << n for n in range(7)))):
        return InputFormat.HDF5
    return next((kind for kind, mark in SIGNATURES.items() if re.match(mark, head, re.S)), None)


def _zip_format(origin: Origin) -> InputFormat | None:
    from zipfile import ZipFile

    from ngca_cli.formats.readers.text.excel.xlsx import workbook_part

    with origin.parsing(), origin.seekable() as file, ZipFile(file) as archive:
        if all(name.endswith(".npy") for name in archive.namelist()):
            return InputFormat.NPZ
        origin.check_unpacked(sum(member.file_size for member in archive.infolist()))
        return InputFormat.EXCEL if workbook_part(archive) else None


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
