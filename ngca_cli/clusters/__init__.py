"""--clusters: finding them, their stability, their description, and their part of the model."""

from ngca_cli.clusters import description
from ngca_cli.clusters.partition import Partition, annotator
from ngca_cli.model.jobs import Components, Findings, Job


def fit(components: Components) -> Findings:
    if not (components.problem.settings.clusters and components.fit.dim):
        return description.NO_CLUSTERS
    from ngca_cli.clusters import finding, profiles  # these load the methods

    partition, stability = finding.of_components(components)
    found, warnings = profiles.of_partition(components, partition, stability)
    return description.findings(components, found, warnings)


JOB = Job(Partition, fit, annotator, lambda settings: bool(settings.clusters), [description.SHEET])
