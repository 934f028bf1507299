"""The errors that users are meant to read. Anything else that is raised is a bug."""


class NgcaError(ValueError):
    """Bad data or a failed run. A ValueError, as scikit-learn's callers expect."""

    exit_status = 1


class UsageError(NgcaError):
    """Options that cannot work, whatever the data."""

    exit_status = 2
