"""TAD and block boundaries in Hi-C maps, with calibrated error rates."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import plotting, simulate
    from .api.blocks import block_boundaries
    from .api.boundaries import boundaries, consensus_boundaries
    from .api.compare import compare_boundaries
    from .api.differential import differential_boundaries
    from .api.domains import domains
    from .api.homogeneity import calibrate_threshold, homogeneity_test
    from .api.segment import block_means, segment
    from .api.track import boundary_track, score_boundaries

__version__ = "0.1.0"

__all__ = [
    "block_boundaries",
    "block_means",
    "boundaries",
    "boundary_track",
    "calibrate_threshold",
    "compare_boundaries",
    "consensus_boundaries",
    "differential_boundaries",
    "domains",
    "homogeneity_test",
    "plotting",
    "score_boundaries",
    "segment",
    "simulate",
]

# Loaded on first use, so that importing the package and `--help` cost next to nothing.
_MODULE_OF = {
    "block_boundaries": "blocks",
    "block_means": "segment",
    "boundaries": "boundaries",
    "boundary_track": "track",
    "calibrate_threshold": "homogeneity",
    "compare_boundaries": "compare",
    "consensus_boundaries": "boundaries",
    "differential_boundaries": "differential",
    "domains": "domains",
    "homogeneity_test": "homogeneity",
    "score_boundaries": "track",
    "segment": "segment",
}


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f".api.{_MODULE_OF[name]}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
