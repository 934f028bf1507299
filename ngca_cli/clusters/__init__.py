"""--clusters: finding them, their stability, their description, and their part of the model."""

from dataclasses import replace

from ngca_cli.clusters import description
from ngca_cli.clusters.partition import Partition, annotator
from ngca_cli.model.jobs import Components, Findings, Job


def fit(components: Components) -> Findings:
    if not (components.problem.settings.clusters and components.fit.dim):
        return description.NO_CLUSTERS
    from ngca_cli.clusters import advice, finding, profiles  # these load the methods

    found = finding.of_components(components)
    described, warnings = profiles.of_partition(components, found.partition, found.stability)
    findings = description.findings(components, described, found.are_peaks, found.n_wild)
    warnings = advice.on_the_count(components, found.partition) + warnings
    return replace(findings, warnings=warnings, notes=advice.on_skewed_columns(components))


JOB = Job(Partition, fit, annotator, lambda settings: bool(settings.clusters), [description.SHEET])
