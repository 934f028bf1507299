"""Which of a file's arrays is the table."""

import math
from collections import Counter
from dataclasses import dataclass

from ngca_cli.formats.readers.arrays.variable import Variable

Choice = Variable | list[Variable]  # an array, or a group of vectors


@dataclass(frozen=True)
class Candidates:
    everything: dict[str, Choice]  # that --dataset can name
    tables: dict[str, Choice]  # if there are several, the user must choose
    passed_over: list[str]

    @classmethod
    def of(cls, variables: list[Variable], cubes_first: bool) -> "Candidates":
        """The likeliest kind of array stands alone only if nothing of another kind is larger."""
        arrays: dict[str, Choice] = {variable.path: variable for variable in variables}
        folders = dict.fromkeys(variable.folder for variable in variables)
        groups: dict[str, Choice] = {
            f"{f}/": columns for f in folders if (columns := _columns(variables, f))
        }
        data = [
            v for v in variables if not v.is_index and (v.dtype.kind in "fiubc" or v.dtype.names)
        ]
        matrices = [v for v in data if len(v.shape) == 2 - bool(v.dtype.names)]
        proper = _by_path([v for v in matrices if v.dtype.names or v.length is None])
        grouped = {v.path for group in groups.values() if isinstance(group, list) for v in group}
        cubes = _by_path(
            [v for v in data if len(v.shape) > 2 and (cubes_first or v.path not in grouped)]
        )
        tables = (cubes or proper if cubes_first else proper or cubes) or groups
        tables = tables or _by_path(matrices) or (arrays if len(arrays) == 1 else {})
        chosen = [table for table in tables.values() if isinstance(table, Variable)]
        rivals = {
            path: candidate
            for path, candidate in (proper | cubes | groups).items()
            if path not in tables and not any(_describes(candidate, array) for array in chosen)
        }
        largest = max(map(_size, tables.values()), default=0)
        larger = {path: rival for path, rival in rivals.items() if _size(rival) > largest}
        grouped = {v.path for table in tables.values() if isinstance(table, list) for v in table}
        stray = [v.path for v in data if grouped and v.path not in grouped and (v.length or 0) > 1]
        return cls(arrays | groups, tables | larger, [*rivals, *stray])


def described(choices: dict[str, Choice]) -> list[str]:
    return [f"{path} {getattr(choice, 'shape', '(group)')}" for path, choice in choices.items()]


def _by_path(variables: list[Variable]) -> dict[str, Choice]:
    return {variable.path: variable for variable in variables}


def _size(choice: Choice) -> int:
    if isinstance(choice, list):
        return sum(_size(variable) for variable in choice if not variable.is_index)
    return math.prod(choice.shape) * len(choice.dtype.names or [0])


def _describes(choice: Choice, array: Variable) -> bool:
    """Vectors as long as one of an array's axes are its labels."""
    return isinstance(choice, list) and choice[0].length in array.shape


def _columns(variables: list[Variable], folder: str) -> list[Variable]:
    """The folder's vectors, if they are of one length, or those along its commonest dimension."""
    vectors = [v for v in variables if v.folder == folder and v.length is not None]
    vectors = [v for v in vectors if v.length != 1 or len(v.shape) == 1]
    numeric = [v for v in vectors if v.dtype.kind in "fiub" and not v.is_index]
    # One column of a matrix is a matrix still, unless all beside it are alike, as in MATLAB.
    flat = sum(len(v.shape) > 1 for v in numeric)
    if not numeric or flat == 1 or 0 < flat < len(numeric):
        return []
    dimension = Counter(map(_along, numeric)).most_common(1)[0][0]
    vectors = [v for v in vectors if _along(v) == dimension]
    return vectors if len({v.length for v in vectors}) == 1 else []


def _along(vector: Variable) -> tuple[str, ...]:
    return vector.dimensions[vector.long_axis :][:1]
