"""The clusters' part of a model, which gives any row its cluster."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ngca_cli.clusters.mixture import Mixture
from ngca_cli.clusters.peaks import labels_from
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.compact import Compact, centred_times
from ngca_cli.core.stored import Record, Stored, require
from ngca_cli.model import Model, Part, required
from ngca_cli.model.jobs import Annotations, Annotator, Request

CLUSTER = "cluster"  # the name of its column
FARTHEST = 1e6  # deviations; the squares of more would lose the digits that tell clusters apart


class Segment(NamedTuple):
    """What the fit said of a cluster."""

    size: int
    stability: float
    traits: Sequence[str]

    @classmethod
    def from_dict(cls, stored: Stored) -> "Segment":
        require(stored.value("size", int) >= 0, "size")
        traits = stored.items("traits", str)
        return cls(stored.value("size", int), stored.value("stability", float), traits)


@dataclass(frozen=True, eq=False)
class Partition(Part):
    FIELDS = ("clusters",)

    frame: Array  # (d, m): from centred rows to the mixture's coordinates
    mixture: Mixture
    owners: Indices  # the cluster of each of the mixture's components, from 0
    segments: Sequence[Segment] = ()  # one for each cluster; a model before format 5 has none

    @property
    def count(self) -> int:
        return int(self.owners.max()) + 1

    def labels(self, x: Compact, mean: Array) -> Indices:
        """Each row's most probable cluster, counted from 0."""
        z = np.nan_to_num(centred_times(x, mean, self.frame)).clip(-FARTHEST, FARTHEST)
        return labels_from(self.mixture.posteriors(z), self.owners)

    def to_dict(self) -> Record:
        mixture = self.mixture
        fields: Record = {
            "frame": self.frame,
            "cluster": (self.owners + 1).tolist(),
            "weights": mixture.weights,
            "means": mixture.means,
            "covariances": mixture.covariances.reshape(len(mixture.weights), -1),
        }
        if self.segments:
            fields["segments"] = [segment._asdict() for segment in self.segments]
        return {"clusters": fields}

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Partition | None":
        if stored.is_null("clusters"):
            return None
        stored = stored.section("clusters").with_defaults(segments=[])
        means = stored.numbers("means", None, None)
        count, size = means.shape
        weights, owners = stored.numbers("weights", count), stored.items("cluster", int)
        require(size > 0 and len(owners) == count and weights.min() > 0, "clusters")
        require(all(1 <= number <= count for number in owners), "cluster")
        covariances = stored.numbers("covariances", count, size**2).reshape(count, size, size)
        require(np.allclose(covariances, covariances.mT), "covariances")
        require(np.linalg.eigvalsh(covariances).min() > 0, "covariances")
        segments = [*map(Segment.from_dict, stored.sections("segments"))]
        require(len(segments) in (0, max(owners)), "segments")
        frame, mixture = stored.numbers("frame", width, size), Mixture(weights, means, covariances)
        return cls(frame, mixture, np.array(owners) - 1, segments)


def has_clusters(model: Model) -> bool:
    return model.part(Partition) is not None


def cluster_numbers(model: Model, x: Compact) -> Indices:
    """The cluster of each prepared row, counted from 1."""
    return required(model.part(Partition), "clusters").labels(x, model.mean) + 1


class ClusterColumn(Annotator):
    codes = (CLUSTER,)

    def __init__(self, model: Model) -> None:
        self.model = model

    def annotate(self, x: Compact, complete: Mask | None) -> Annotations:
        numbers = cluster_numbers(self.model, x).astype(float)
        if complete is not None:
            numbers[~complete] = np.nan
        return Annotations(codes=[numbers])


def annotator(model: Model, request: Request) -> Annotator:
    if has_clusters(model) and not request.restores_columns:
        return ClusterColumn(model)
    return Annotator()
