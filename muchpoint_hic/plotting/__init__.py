"""Pictures of maps and boundaries. Each takes matplotlib axes, or makes them, and returns them."""

# `panels` stacks axes below a map, and each other public module holds one family of pictures. The
# private modules hold most of what those share: `_locus` reads a region's pixels, `_map_rows` draws
# them turned by 45 degrees, `_tracks` fills the panels below such a map, `_changes` marks what
# changed between two conditions, and `_canvas` has the colours, ticks, colour bars and legends.

from .aggregate import plot_average, plot_average_domain, plot_enrichment, plot_strengths
from .conditions import plot_varying, side_by_side
from .panels import panels_of
from .rotated import plot_differential, plot_region
from .scales import plot_scales
from .square import plot_block_means, plot_square

__all__ = [
    "panels_of",
    "plot_average",
    "plot_average_domain",
    "plot_block_means",
    "plot_differential",
    "plot_enrichment",
    "plot_region",
    "plot_scales",
    "plot_square",
    "plot_strengths",
    "plot_varying",
    "side_by_side",
]
