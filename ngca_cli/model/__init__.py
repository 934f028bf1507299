"""A fitted model, its files, and the matching of a new table to it. Nothing here fits."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self, TypeVar, cast

from ngca_cli.base.choices import Missing
from ngca_cli.core.arrays import Array
from ngca_cli.core.compact import Compact, centred_times
from ngca_cli.core.stored import Record, Stored, require
from ngca_cli.errors import Code, OlderModelError
from ngca_cli.model.descriptions import FitSummary, Provenance, Statistics
from ngca_cli.preparation import Preparation

Held = TypeVar("Held")


class Part(ABC):
    """What a job adds to a model beside the components, as the clusters do."""

    FIELDS: ClassVar[tuple[str, ...]]  # in the model file; they are null if the model has no part

    @abstractmethod
    def to_dict(self) -> Record: ...

    @classmethod
    @abstractmethod
    def from_dict(cls, stored: Stored, width: int) -> Self | None:
        """Reads the part, if there is one, from the fields of a model of `width` features."""


SomePart = TypeVar("SomePart", bound=Part)


@dataclass(frozen=True)
class Model:
    """A fitted model. Its methods take rows that have been through its `preparation`."""

    method: str
    columns: list[str]
    mean: Array
    basis: Array  # features × dim
    eigenvalues: Array
    source: Provenance
    parts: Mapping[type[Part], Part | None]  # every kind is there, as None if it was not fitted
    preparation: Preparation = field(default_factory=Preparation)
    fit: FitSummary = field(default_factory=FitSummary)
    statistics: Statistics = field(default_factory=Statistics)

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])

    @property
    def missing(self) -> Missing | None:
        """What it does with missing cells, unless it is told otherwise."""
        return Missing.DROP if self.source.drops_rows else self.preparation.missing

    def part(self, kind: type[SomePart]) -> SomePart | None:
        return cast(SomePart | None, self.parts.get(kind))

    def project(self, x: Compact) -> Array:
        return centred_times(x, self.mean, self.basis)

    def reconstruct(self, z: Array) -> Array:
        """The columns as these components alone explain them."""
        return self.mean + z @ required(self.statistics.mixing, "mixing matrix").T

    def remove(self, x: Array, components: Sequence[int]) -> Array:
        z = self.project(x)[:, components]
        return x - z @ required(self.statistics.mixing, "mixing matrix")[:, components].T

    def to_dict(self) -> Record:
        fields = {
            "method": self.method,
            **self.fit.to_dict(),
            "columns": self.columns,
            **self.source.to_dict(),
            "mean": self.mean,
            "eigenvalues": self.eigenvalues,
            "basis": self.basis,
            **self.statistics.to_dict(),
            "preparation": self.preparation.to_dict(),
        }
        for kind, part in self.parts.items():
            fields |= part.to_dict() if part else dict.fromkeys(kind.FIELDS)
        return fields

    @classmethod
    def from_dict(cls, stored: Stored, kinds: Sequence[type[Part]]) -> "Model":
        columns = stored.items("columns", str)
        width = len(columns)
        require(0 < width == len(set(columns)), "columns")
        mean, basis = stored.numbers("mean", width), stored.numbers("basis", width, None)
        require(basis.size, "basis")
        return cls(
            stored.value("method", str),
            columns,
            mean,
            basis,
            stored.numbers("eigenvalues", None),
            Provenance.from_dict(stored, width),
            {kind: kind.from_dict(stored, width) for kind in kinds},
            Preparation.from_dict(stored.section("preparation"), columns),
            FitSummary.from_dict(stored, basis.shape[1]),
            Statistics.from_dict(stored, width, basis.shape[1]),
        )


def required(held: Held | None, name: str) -> Held:
    """Something of a model, which an older one may lack."""
    if held is None:
        cause = (
            f"The model holds no {name}, because it is only a matrix or an earlier ngca wrote it."
        )
        raise OlderModelError(Code.OLDER_MODEL, cause, "Fit again to get one.")
    return held
