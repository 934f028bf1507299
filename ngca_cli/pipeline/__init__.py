"""The one way from a table to a model, and from a model and a table to the outputs.

The command and `NGCA` only translate their arguments for it, and show what comes back.
"""

from collections.abc import Callable

from ngca_cli import alarms, clusters
from ngca_cli.errors import Message
from ngca_cli.model import Model, files

# What is fitted beside the components, in the order in which their columns are written.
JOBS = (
    clusters.JOB,
    alarms.JOB,
)
PARTS = tuple(job.part for job in JOBS)


def load_model(path: str, warn: Callable[[Message], None]) -> Model:
    return files.load_model(path, warn, PARTS)
