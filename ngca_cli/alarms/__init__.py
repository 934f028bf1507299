"""Outliers: their scores, the threshold of --false-alarms, and their part of the model."""

from ngca_cli.alarms.columns import annotator
from ngca_cli.alarms.fitting import fit
from ngca_cli.alarms.scoring import OutlierScore
from ngca_cli.model.jobs import Job

JOB = Job(OutlierScore, fit, annotator, lambda settings: bool(settings.false_alarms))
