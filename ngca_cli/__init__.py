"""Non-Gaussian component analysis. `NGCA` is the only public name."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ngca_cli.estimator import NGCA

__version__ = "0.1.0"
__all__ = ["NGCA"]


def __getattr__(name: str) -> Any:
    # The command imports this package too, and must not wait for scikit-learn.
    if name == "NGCA":
        from ngca_cli.estimator import NGCA

        return NGCA
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
