"""Pictures of maps and boundaries. Each takes matplotlib axes, or makes them, and returns them."""

from .aggregate import plot_average, plot_enrichment, plot_strengths
from .panels import panels_of
from .rotated import plot_differential, plot_region
from .square import plot_block_means, plot_square

__all__ = [
    "panels_of",
    "plot_average",
    "plot_block_means",
    "plot_differential",
    "plot_enrichment",
    "plot_region",
    "plot_square",
    "plot_strengths",
]
