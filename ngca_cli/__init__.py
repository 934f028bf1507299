"""Non-Gaussian component analysis. The names in `__all__` are the only public ones."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ngca_cli.estimator import NGCA
    from ngca_cli.wrappers import NGCAClustering, NGCAOutlierDetector

__version__ = "0.1.0"
__all__ = ["NGCA", "NGCAClustering", "NGCAOutlierDetector"]


def __getattr__(name: str) -> Any:
    # The command imports this package too, and must not wait for scikit-learn.
    if name == "NGCA":
        from ngca_cli.estimator import NGCA

        return NGCA
    if name in __all__:
        from ngca_cli import wrappers

        return getattr(wrappers, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
