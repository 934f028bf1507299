"""What the pipeline asks of a job that adds a part to the model, as the clusters and alarms do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa

from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array, Mask
from ngca_cli.core.compact import Compact
from ngca_cli.core.stored import Record
from ngca_cli.errors import Message
from ngca_cli.formats.readers.source import Column
from ngca_cli.model import Model, Part
from ngca_cli.model.prepared_rows import PreparedBatch
from ngca_cli.preparation.learn import Learnt
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit


@dataclass(frozen=True)
class Components:
    """What a job is given: the fit of the components, and the rows behind it."""

    problem: Problem
    fit: Fit  # it has no components if nothing was found and no job needs any
    learnt: Learnt
    names: Sequence[str]
    are_arbitrary: bool  # nothing was found, and these were fitted only because a job needs some


class Line(NamedTuple):
    """A line of the terminal's summary."""

    text: str
    style: str = ""


class Sheet(NamedTuple):
    """A CSV file of the diagnostics."""

    fields: Sequence[str]
    rows: Sequence[Sequence[Any]] = ()


@dataclass(frozen=True)
class Findings:
    """What a job has fitted, and what it says of that in each kind of output."""

    part: Part | None = None
    summary: Record = field(default_factory=dict)  # fields of summary.json
    sheets: Mapping[str, Sheet] = field(default_factory=dict)  # by the files' names
    lines: Sequence[Line] = ()
    verdicts: Sequence[str] = ()  # what those lines say, without their tables
    remarks: Sequence[str] = ()  # for the report
    notes: Sequence[Message] = ()
    warnings: Sequence[Message] = ()


@dataclass(frozen=True)
class Request:
    """What `project` is to write of each row. By default, that is its components."""

    keep: Sequence[int] = ()  # more columns to carry
    reconstruct: bool = False
    remove: Sequence[int] = ()  # components, counted from 0
    outlier_score: bool = False
    completed: bool = False
    are_scores_drawn: bool = False  # a picture or a report shows the outlier scores

    @property
    def restores_columns(self) -> bool:
        return self.reconstruct or self.completed or bool(self.remove)


class Annotations(NamedTuple):
    """A batch's values in the columns of an `Annotator`. A row with no result has NaN or null."""

    numbers: Sequence[Array] = ()
    codes: Sequence[Array] = ()
    others: Sequence[pa.Array] = ()
    unwritten: Sequence[Any] = ()  # for the annotator's own `count`


class Annotator:
    """Adds a part's columns to the output of one run. This base class adds none."""

    numbers: Sequence[str] = ()  # columns of floats, which follow the components
    codes: Sequence[str] = ()  # columns of whole numbers
    others: Sequence[Column] = ()  # columns that a matrix has no place for
    is_costly = False  # then it is given dense rows, on several threads
    is_written = True  # if not, it adds no columns after all, and only has its findings

    def follow(self, batch: PreparedBatch) -> Compact:
        """Sees each batch in order, on one thread, and gives the x that `annotate` is to get."""
        return batch.values

    def annotate(self, x: Compact, complete: Mask | None) -> Annotations:
        """The values for prepared rows x (n, d). `complete` marks those with a result, unless all
        are.
        """
        return Annotations()

    def count(self, batch: PreparedBatch, annotations: Annotations) -> None:
        """Sees each batch's annotations, in order and on one thread."""

    def findings(self, files: list[str]) -> Findings:
        """The lines and warnings to end the run with. `files` are the names of its inputs."""
        return Findings()


@dataclass(frozen=True)
class Job:
    part: type[Part]
    fit: Callable[[Components], Findings]  # every fit calls it, so that no output field is absent
    annotator: Callable[[Model, Request], Annotator]
    needs_components: Callable[[Settings], bool]  # even where the table is Gaussian
    sheets: Sequence[str] = ()  # the names of those in its findings
