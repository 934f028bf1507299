"""What users are told when something is wrong, as data. Anything else that is raised is a bug."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any


class Code(StrEnum):
    """Jobs branch on these, so none is ever renamed. docs/messages.md says what each means."""

    # Errors
    USAGE = auto()
    CANNOT_READ = auto()
    CANNOT_WRITE = auto()
    UNKNOWN_FORMAT = auto()
    DAMAGED_FILE = auto()
    NO_TABLE = auto()
    NO_ROWS = auto()
    BAD_TEXT = auto()
    BAD_VALUE = auto()
    MISSING_VALUE = auto()
    BAD_LABEL = auto()
    COLUMN_MISMATCH = auto()
    PAST_LIMIT = auto()
    TOO_FEW_ROWS = auto()
    RANK_TOO_LOW = auto()
    NOTHING_FOUND = auto()
    BAD_BASIS = auto()
    BAD_MODEL = auto()
    NEWER_MODEL = auto()
    OLDER_MODEL = auto()
    NOT_INSTALLED = auto()
    SCHEDULER_UNREACHABLE = auto()
    SCHEDULER_LOST = auto()
    NO_WORKERS = auto()
    WORKER_MISMATCH = auto()
    WORKER_KILLED = auto()
    # Warnings
    GAUSSIAN_COMPONENT = auto()
    MISSED_DIRECTION = auto()
    NOT_CONVERGED = auto()
    GRID_EDGE = auto()
    BOOKKEEPING_COLUMN = auto()
    DISCRETE_COLUMN = auto()
    CLASS_COLUMN = auto()
    WILD_ROWS = auto()
    NO_DATA_VALUE = auto()
    ROUNDING = auto()
    ROWS_DROPPED = auto()
    BARE_BASIS = auto()
    TRAINING_ROWS = auto()
    DIMENSIONS_DIFFER = auto()
    RUNS_FAILED = auto()
    DOUBTFUL_READING = auto()
    LONE_ROWS = auto()
    UNEQUAL_GROUPS = auto()
    DOMINANT_COUNTS = auto()
    ANGLE_COLUMN = auto()
    UNSUITED_TABLE = auto()
    UNEQUAL_SCALES = auto()
    FEW_ROWS_FOR_RATE = auto()
    MANY_OUTLIERS = auto()
    NEW_LEVELS = auto()
    CLUSTERS_ARE_LEVELS = auto()
    POSSIBLE_DRIFT = auto()
    FEWER_CLUSTERS = auto()
    MAX_CLUSTERS_REACHED = auto()
    RATE_NOT_KEPT = auto()
    UNEQUAL_SPREADS = auto()
    TIME_GOES_BACK = auto()
    UNMATCHED_IDS = auto()
    # Notes
    CONSTANT_COLUMN = auto()
    COLLINEAR_COLUMN = auto()
    SAMPLED = auto()
    REDUCED = auto()
    WILD_ROWS_LEFT_OUT = auto()
    REPEATED_ROWS = auto()
    SERIAL_ROWS = auto()
    RESAMPLED_ERRORS = auto()
    MORE_DIRECTIONS = auto()
    MAX_DIM_REACHED = auto()
    UNSTABLE_COMPONENT = auto()
    SHRINKAGE = auto()
    ROW_NUMBERS = auto()
    TEXT_COLUMNS = auto()
    NEARLY_EMPTY = auto()
    FILLED = auto()
    TRANSFORMED = auto()
    RAW_COUNTS = auto()
    CENTRED = auto()
    NEW_GROUPS = auto()
    DUST = auto()
    NO_EFFECT = auto()
    ALIKE_ROWS = auto()
    UNRELATED_CATEGORY = auto()
    SKEWED_COLUMNS = auto()
    DRIFTING_COLUMNS = auto()
    NO_TIMES = auto()
    ABSENT_COLUMNS = auto()
    MISSING_FONT = auto()


# The flags that `NGCA` has a parameter for.
PARAMETERS = {
    "--dim": "n_components",
    "--method": "method",
    "--sigma": "sigmas",
    "--lambda": "lambdas",
    "--folds": "folds",
    "--centers": "centers",
    "--cv-rows": "cv_rows",
    "--dense": "dense",
    "--seek": "seek",
    "--max-dim": "max_dim",
    "--max-columns": "max_columns",
    "--pca-dim": "pca_dim",
    "--robust": "robust",
    "--categories": "categories",
    "--clusters": "clusters",
    "--false-alarms": "false_alarms",
    "--standardize": "standardize",
    "--series": "series",
    "--no-series": "series",
    "--time": "time",
    "--missing": "missing",
    "--transform": "transformation",
    "--cofactor": "cofactor",
    "--center-by": "center_by",
    "--seed": "random_state",
    "--threads": "n_jobs",
}
SWITCHES = dict.fromkeys(["--dense", "--robust", "--standardize", "--series"], "True")
SWITCHES["--no-series"] = "False"
# A flag and its value. Quoted text is matched too, so that a column named '--x' is passed over.
FLAG = re.compile(
    r"(?<!\w)'[^']*'|(?<!\S)(--[a-z-]+)"
    r"(?: (?:(\d+(?:\.\d+)?(?:e-\d+)?|K)"
    r"|(auto|all|(?:(?<=--method )|(?<=--seek )|(?<=--missing )|(?<=--transform ))"
    r"(?!is)[a-z]+))\b(?!:))?"
)


@dataclass(frozen=True)
class Message:
    """A cause and a remedy, written with the command's flags.

    `in_python` takes the place of a remedy whose flags have no parameter.
    """

    code: Code
    cause: str
    remedy: str = ""
    in_python: str = ""

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}".rstrip()

    def for_library(self) -> "Message":
        """The same message, with `NGCA`'s parameters in place of the flags."""
        flags = {match[1] for match in FLAG.finditer(self.remedy) if match[1]}
        remedy = self.in_python or (self.remedy if flags <= PARAMETERS.keys() else "")
        cause, remedy = (FLAG.sub(_as_parameter, text) for text in (self.cause, remedy))
        return Message(self.code, cause, remedy)


def _as_parameter(match: re.Match[str]) -> str:
    flag, number, word = match.groups()
    if flag not in PARAMETERS:
        return match[0]
    value = SWITCHES.get(flag) or number or (word and repr(word))
    return f"{PARAMETERS[flag]}={value}" if value else PARAMETERS[flag]


class _Carrier(Exception):
    """An exception that has a `code`, a `cause` and a `remedy`, and survives pickling."""

    message: Message

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self.message)

    def tell(self, message: Message) -> None:
        self.message, self.args = message, (str(message),)

    @property
    def code(self) -> Code:
        return self.message.code

    @property
    def cause(self) -> str:
        return self.message.cause

    @property
    def remedy(self) -> str:
        return self.message.remedy


class NgcaError(_Carrier, ValueError):
    """Bad data or a failed run. A ValueError, as scikit-learn's callers expect."""

    exit_status = 1

    def __init__(self, code: Code, cause: str, remedy: str = "", in_python: str = "") -> None:
        self.tell(Message(code, cause, remedy, in_python))


class UsageError(NgcaError):
    """Options that cannot work, whatever the data."""

    exit_status = 2

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(Code.USAGE, cause, remedy)


class Refusal(NgcaError):
    """The first obstacle, a line on each of all, and the options that get past them, if any do."""

    def __init__(
        self, first: Message, findings: Sequence[str], changes: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(first.code, first.cause, "" if changes else first.remedy, first.in_python)
        self.findings, self.changes = findings, changes


class OlderModelError(NgcaError, AttributeError):
    """An AttributeError too, so that `hasattr` can ask an estimator what it holds."""


class NgcaWarning(_Carrier, UserWarning):
    def __init__(self, message: Message) -> None:
        self.tell(message)


def _rebuild(kind: type[_Carrier], message: Message) -> _Carrier:
    carrier = kind.__new__(kind)
    carrier.tell(message)
    return carrier
