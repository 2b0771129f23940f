"""Draw a map turned by 45 degrees, with its overlays and panels, in one row or in several.

On a rotated map, the pixel between positions p and q is drawn at x = (p + q) / 2 and y = q - p, so
a domain is a triangle that stands on the x axis. A map has one *half* above that axis, and may have
a second one mirrored below it. A *margin* at the bottom of its axes leaves space for markers.

`draw_rows` does all that `plot_region`, `plot_differential` and `plot_scales` have in common. It
cuts a long region into *pieces*, and draws each in a `MapRow`, one below the other. The pixels are
drawn last, because how far from the diagonal they go depends on the height that the panels and the
legend leave.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation, Transform

from .._types import TableLike, WeightNames
from ..io.tables.table import Table, WindowChoice
from ._canvas import (
    BLACK,
    BLUE,
    GREEN,
    POINTS_PER_INCH,
    SKY_BLUE,
    add_colour_bar,
    add_legend_above,
    length_label,
    line_height_inches,
    nesting_levels,
    new_axes,
    plain_text,
    rimmed_line,
    set_genomic_ticks,
    size_inches,
    with_zeros_lifted,
    zoom_factor,
)
from ._locus import DEFAULT_DISTANCE_BP, Locus
from ._tracks import TrackPanels

# Each half is resampled to an image of this many rows and columns.
_IMAGE_SHAPE = (700, 2800)
# At this aspect a domain is half as high as it is wide, so its tip is a right angle.
_RIGHT_ANGLE_ASPECT = 0.5

# A new figure has this width, most of which goes to the map.
_FIGURE_WIDTH_INCHES = 11
_MAP_WIDTH_INCHES = 0.85 * _FIGURE_WIDTH_INCHES
# A half with less height than this is too flat to be read.
_MIN_READABLE_HEIGHT_INCHES = 0.5
# Its map is then cut into rows, or stretched, until the half has this height.
_TARGET_HEIGHT_INCHES = 0.8
# No region is cut into more rows than this.
_MAX_ROWS = 16
# On a new figure, a map gets at most this height.
_MAX_HEIGHT_INCHES = 4.2
# Besides the maps, a new figure allows this much height for each row's labels and for the legend.
_ROW_LABELS_INCHES = 0.7
_LEGEND_INCHES = 0.3
# It also allows this many lines of text for each panel, as their real heights are not known yet.
_LINES_PER_PANEL = 3

# Domains are outlined in these colours, from the outermost in. Deeper levels share the last.
_NESTING_COLOURS = (BLACK, BLUE, SKY_BLUE, GREEN)
# The boundaries with the shortest and the longest reach get markers of these sizes.
_MIN_MARKER_POINTS = 3.5
_MAX_MARKER_POINTS = 10.0
# A marker has the full size only if its reach is at least this many times the shortest.
_MIN_REACH_RATIO_FOR_FULL_SIZE = 4


def draw_rows(
    locus: Locus,
    halves: Sequence[np.ndarray],
    *,
    ax: Axes | None,
    cmap: str | Colormap,
    norm: Normalize,
    colour_bar_label: str | None,
    stretch: bool,
    choice: WindowChoice,
    tracks: Mapping[str, TableLike],
    loops: Table | None,
    domains: Table | None = None,
    boundaries: Table | None = None,
    draw_on_map: Callable[["MapRow"], None] | None = None,
    add_own_panels: Callable[["MapRow"], None] | None = None,
    n_own_panels: int = 0,
) -> Axes:
    """Draw a rotated map with all that goes on it and below it, and return the first row's axes.

    Parameters
    ----------
    locus : Locus
        The region to show.
    halves : list of ndarray of shape (n_diagonals, n_bins)
        The values to draw above the x axis, and perhaps others to mirror below it. They are laid
        out like the locus's bands.
    ax : Axes or None
        The axes of the only row. With None, a new figure gets as many rows as the region needs.
    cmap, norm, stretch, tracks
        These are as in `plot_region`, but `cmap` and `norm` must not be None.
    colour_bar_label : str or None
        The label of the map's colour bar. With None, no bar is drawn.
    choice : WindowChoice
        The window to take from any track that holds several.
    loops, domains, boundaries : Table or None
        Each row draws those of these that overlap it.
    draw_on_map, add_own_panels : callable, optional
        These draw what only one kind of picture has, and are called for each row. The first draws
        on the map, and the second adds panels between the map and the tracks.
    n_own_panels : int
        How many panels `add_own_panels` adds, so that a new figure can allow height for them. A
        tall panel may count as several.
    """
    if ax is None:
        n_panels = n_own_panels + len(tracks)
        axes_and_pieces = _new_rows(locus, len(halves), n_panels, stretch=stretch)
    else:
        axes_and_pieces = [(ax, locus)]

    # The order of these steps is that of the legend's entries, and of the panels from the top down.
    rows = []
    for row_ax, piece in axes_and_pieces:
        row = MapRow(row_ax, piece, halves, cmap, norm, choice)
        if draw_on_map is not None:
            draw_on_map(row)
        if domains is not None:
            row.outline_domains(domains)
        if loops is not None:
            row.mark_loops(loops)
        if add_own_panels is not None:
            add_own_panels(row)
        for label, track in tracks.items():
            row.panels.add_track(track, str(label))
        if boundaries is not None:
            row.mark_boundaries(boundaries)
        rows.append(row)

    # One colour bar and one legend, both on the first row, serve all rows.
    first_row = rows[0]
    if colour_bar_label is not None:
        add_colour_bar(first_row.ax, first_row.image, colour_bar_label)
    rows[-1].panels.all_axes[-1].set_xlabel(plain_text(locus.region.chrom))
    handles_by_label = {handle.get_label(): handle for row in rows for handle in row.legend_handles}
    add_legend_above(first_row.ax, list(handles_by_label.values()))
    for row in rows:
        row.finish(stretch=stretch)
    return first_row.ax


def contacts_label(clr_weight_name: WeightNames) -> str:
    """Return the label of the colour bar of one condition's map."""
    return "balanced contacts" if clr_weight_name else "contacts"


def n_rows_for(length_bp: float, max_distance_bp: float) -> int:
    """Return the number of rows in which the map of a region is high enough to be read."""
    height = _right_angled_height(length_bp, max_distance_bp)
    if height >= _MIN_READABLE_HEIGHT_INCHES:
        return 1
    return min(_MAX_ROWS, int(np.ceil(_TARGET_HEIGHT_INCHES / height)))


def domain_triangle(start: float, end: float) -> np.ndarray:
    """Return x and y of a domain's left corner, tip and right corner, in the shape ``(3, 2)``."""
    return np.array([[start, 0], [(start + end) / 2, end - start], [end, 0]])


class MapRow:
    """One row of a picture: the rotated map of a piece of the region, and the panels below it.

    Attributes
    ----------
    ax : Axes
        The axes of the map. Both x and y are in bp.
    locus : Locus
        The piece that this row shows.
    image : AxesImage
        The image of the map, which is empty until `finish` is called.
    panels : TrackPanels
        The panels below the map.
    zoom : float
        The factor for the sizes of lines and markers.
    legend_handles : list of Artist
        The entries that this row needs in the legend.
    """

    def __init__(
        self,
        ax: Axes,
        locus: Locus,
        halves: Sequence[np.ndarray],
        cmap: str | Colormap,
        norm: Normalize,
        choice: WindowChoice,
    ) -> None:
        self.ax = ax
        self.locus = locus
        self.zoom = zoom_factor(ax)
        self.legend_handles: list[Artist] = []
        self._halves = [with_zeros_lifted(values, norm) for values in halves]
        self._is_mirrored = len(halves) == 2
        self._margin_inches = 0.0

        self.image = ax.imshow([[np.nan]], origin="lower", aspect="auto", cmap=cmap, norm=norm)
        top = locus.max_distance_bp
        bottom = -top if self._is_mirrored else 0
        ax.set(xlim=locus.limits_bp, ylim=(bottom, top), ylabel="distance")
        ax.spines[["top", "right"]].set_visible(False)
        set_genomic_ticks(ax.xaxis)
        # Below a single half there is only the margin, which gets no ticks.
        set_genomic_ticks(ax.yaxis, is_signed=False, min_tick=-np.inf if self._is_mirrored else 0)
        self.panels = TrackPanels(ax, locus, choice)

    def reserve_margin(self, points: float) -> None:
        """Keep this much space free below the map for markers. It is scaled by `zoom`."""
        self._margin_inches = points * self.zoom / POINTS_PER_INCH

    def outline_domains(self, domains: Table) -> None:
        """Outline each domain in the colour of its level of nesting."""
        domains = self.locus.overlapping(domains)
        shown = domains.rows[~domains.is_gap]
        last_level = len(_NESTING_COLOURS) - 1
        levels = np.minimum(nesting_levels(shown), last_level)
        for (start, end), level in zip(shown[["start", "end"]].to_numpy(), levels, strict=True):
            x, y = domain_triangle(start, end).T
            linewidth = self.zoom * (1.2 if level == 0 else 0.9)
            # Where the sides of two domains coincide, the outer one lies on top.
            zorder = 2 + 1 / (1 + level)
            self.ax.plot(
                x, y, color=_NESTING_COLOURS[level], zorder=zorder, **rimmed_line(linewidth)
            )

        is_nested = levels.any()
        for level in np.unique(levels).tolist():
            if not is_nested:
                label = "domain"
            elif level == last_level:
                label = f"level {level}+"
            else:
                label = f"level {level}"
            self.legend_handles.append(Line2D([], [], color=_NESTING_COLOURS[level], label=label))

    def mark_loops(self, loops: Table) -> None:
        """Mark each loop in each half with a ring, which leaves its pixels in sight."""
        starts, ends = self.locus.overlapping(loops).rows[["start", "end"]].to_numpy().T
        x = (starts + ends) / 2
        y = ends - starts
        if self._is_mirrored:
            x = np.r_[x, x]
            y = np.r_[y, -y]
        rings = self.ax.scatter(
            x,
            y,
            s=(7 * self.zoom) ** 2,
            linewidths=self.zoom,
            facecolors="none",
            edgecolors=BLUE,
            zorder=3,
            label="loop",
        )
        self.legend_handles.append(rings)

    def mark_boundaries(self, boundaries: Table) -> None:
        """Mark each boundary below the map, and with a faint line through all panels so far.

        The farther a boundary reaches, the larger its marker and the thicker its line.
        """
        shown = self.locus.overlapping(boundaries).rows
        positions = shown["position"].to_numpy()
        if "reach_bp" in shown:
            reaches_bp = shown["reach_bp"].to_numpy(float).clip(min=1)
        else:
            reaches_bp = np.ones(len(shown))
        marker_sizes = self.zoom * _marker_points(reaches_bp)

        # The margin holds the markers, and below them the intervals of the positions.
        self.reserve_margin(_MAX_MARKER_POINTS + 4)
        if "position_low" in shown and "position_high" in shown:
            self._draw_position_intervals(shown["position_low"], shown["position_high"])

        zeros = np.zeros(len(positions))
        style: dict[str, Any] = {
            "color": BLUE,
            "marker": "^",
            "transform": self._shifted_down(_MAX_MARKER_POINTS / 2 + 1),
        }
        self.ax.scatter(positions, zeros, marker_sizes**2, linewidths=0, **style)
        # Users' programs may read the positions from `ax.lines`, where a scatter plot does not
        # appear. So they are plotted again with the smallest markers, which the others hide.
        min_size = _MIN_MARKER_POINTS * self.zoom
        self.ax.plot(
            positions, zeros, linestyle="", markersize=min_size, markeredgewidth=0, **style
        )
        self.legend_handles += _boundary_legend_handles(reaches_bp, marker_sizes)

        for panel in self.panels.height_by_panel:
            panel.vlines(
                positions,
                0,
                1,
                BLUE,
                transform=panel.get_xaxis_transform(),
                alpha=0.25,
                linewidths=marker_sizes / 7,
                zorder=0,
            )

    def finish(self, *, stretch: bool) -> None:
        """Draw the pixels in the space that the panels, the legend and the colour bar leave."""
        self.panels.finish()
        width, height = size_inches(self.ax)
        margin = min(self._margin_inches, height / 3)
        distance_bp, bp_per_inch = self._fit_distance(width, height - margin, stretch=stretch)

        pixels = _rotate(self.locus, self._halves[0], distance_bp)
        bottom = 0.0
        if self._is_mirrored:
            lower_pixels = _rotate(self.locus, self._halves[1], distance_bp)
            pixels = np.vstack([lower_pixels[::-1], pixels])
            bottom = -distance_bp
        self.image.set_data(pixels)
        self.image.set_extent((*self.locus.limits_bp, bottom, distance_bp))
        self.ax.set(xlim=self.locus.limits_bp, ylim=(bottom - margin * bp_per_inch, distance_bp))

    def _draw_position_intervals(self, lows: pd.Series, highs: pd.Series) -> None:
        """Draw the 95% interval of each boundary's position as a bar below its marker."""
        self.ax.hlines(
            np.zeros(len(lows)),
            lows,
            highs,
            color=BLUE,
            linewidth=1.5 * self.zoom,
            transform=self._shifted_down(_MAX_MARKER_POINTS + 2),
        )
        if (lows < highs).any():
            handle = Line2D([], [], color=BLUE, marker="|", markersize=3, label="95% interval")
            self.legend_handles.append(handle)

    def _shifted_down(self, points: float) -> Transform:
        """Return the map's coordinates, moved down on paper by `points` times `zoom`."""
        shift_inches = -points * self.zoom / POINTS_PER_INCH
        shift = ScaledTranslation(0, shift_inches, self.ax.figure.dpi_scale_trans)
        return self.ax.transData + shift

    def _fit_distance(self, width: float, height: float, *, stretch: bool) -> tuple[float, float]:
        """Set the map's aspect, and decide how far from the diagonal it goes.

        `width` and `height` are the inches that all halves have together, without the margin.

        Returns
        -------
        distance_bp : float
            How far from the diagonal the map is to go.
        bp_per_inch : float
            The scale of the y axis.
        """
        distance_bp = self.locus.max_distance_bp
        n_halves = len(self._halves)
        # At this scale, all diagonals together just fill the height.
        filling_bp_per_inch = distance_bp * n_halves / height
        if stretch:
            return distance_bp, filling_bp_per_inch

        # At this scale, a map of the full width has right angles.
        aspect = _RIGHT_ANGLE_ASPECT
        bp_per_inch = self.locus.length_bp / width / aspect
        if self.locus.is_distance_fixed:
            # All diagonals must be shown. If they need more height, matplotlib narrows the axes.
            self.ax.set_aspect(aspect, anchor="S")
            return distance_bp, max(bp_per_inch, filling_bp_per_inch)

        # The user's axes cannot be cut into rows. A long region would be too flat on them, so it is
        # stretched and gives up its right angles. On narrower axes, a flatter map is accepted.
        half_height = height / n_halves
        readable_height = _MIN_READABLE_HEIGHT_INCHES * width / _MAP_WIDTH_INCHES
        min_height = min(readable_height, half_height)
        if distance_bp / bp_per_inch < min_height:
            stretch_factor = min(_TARGET_HEIGHT_INCHES, half_height) * bp_per_inch / distance_bp
            bp_per_inch /= stretch_factor
            aspect *= stretch_factor
        self.ax.set_aspect(aspect, anchor="S")
        # The diagonals that do not fit into the height are left out.
        return distance_bp * min(1, bp_per_inch / filling_bp_per_inch), bp_per_inch


def _new_rows(
    locus: Locus, n_halves: int, n_panels: int, *, stretch: bool
) -> list[tuple[Axes, Locus]]:
    """Make a figure with as many rows as the locus needs, and pair each with its piece of it."""
    distance_bp = locus.max_distance_bp
    if locus.is_distance_fixed:
        # A map that is flat only because the user chose a short distance is not cut into rows.
        distance_bp = max(distance_bp, DEFAULT_DISTANCE_BP)
    n_rows = 1 if stretch else n_rows_for(locus.length_bp, distance_bp)
    pieces = locus.split(n_rows)

    map_height = n_halves * _right_angled_height(pieces[0].length_bp, locus.max_distance_bp)
    map_height = max(min(_MAX_HEIGHT_INCHES, map_height), _TARGET_HEIGHT_INCHES)
    panels_height = _LINES_PER_PANEL * line_height_inches() * n_panels
    row_height = map_height + _ROW_LABELS_INCHES + panels_height
    axes = new_axes(_FIGURE_WIDTH_INCHES, row_height * n_rows + _LEGEND_INCHES, n_rows=n_rows)
    return list(zip(np.ravel(axes), pieces, strict=True))


def _right_angled_height(length_bp: float, max_distance_bp: float) -> float:
    """Return the height in inches of one half with right angles, on a new figure."""
    return _MAP_WIDTH_INCHES * _RIGHT_ANGLE_ASPECT * max_distance_bp / length_bp


def _marker_points(reaches_bp: np.ndarray) -> np.ndarray:
    """Return each boundary's marker size, which grows with log(reach / shortest reach) squared."""
    log_ratios = np.log(reaches_bp / reaches_bp.min(initial=np.inf))
    full_log_ratio = max(log_ratios.max(initial=0), np.log(_MIN_REACH_RATIO_FOR_FULL_SIZE))
    shares = np.nan_to_num(log_ratios / full_log_ratio)
    return _MIN_MARKER_POINTS + (_MAX_MARKER_POINTS - _MIN_MARKER_POINTS) * shares**2


def _boundary_legend_handles(reaches_bp: np.ndarray, marker_sizes: np.ndarray) -> list[Line2D]:
    """Return entries for the shortest and the longest reach, or only one if they are equal."""
    if len(reaches_bp) == 0:
        return []
    shortest = reaches_bp.argmin()
    longest = reaches_bp.argmax()
    if reaches_bp[shortest] == reaches_bp[longest]:
        entries = [("boundary", marker_sizes[longest])]
    else:
        entries = [
            (f"reach {length_label(reaches_bp[k])}", marker_sizes[k]) for k in (shortest, longest)
        ]
    style: dict[str, Any] = {"color": BLUE, "marker": "^", "markeredgewidth": 0, "linestyle": ""}
    return [Line2D([], [], label=label, markersize=size, **style) for label, size in entries]


def _rotate(locus: Locus, values: np.ndarray, distance_bp: float) -> np.ndarray:
    """Resample a band's values to an image of the locus, whose first row lies on the diagonal.

    The image's point (x, y) takes the value of pixel (i, j), where bin i holds the position
    x - y / 2 and bin j holds x + y / 2. Looking the bins up works for bins of any sizes.
    """
    n_rows, n_columns = _IMAGE_SHAPE
    start, _ = locus.limits_bp
    x = start + (np.arange(n_columns) + 0.5) / n_columns * locus.length_bp
    half_y = (np.arange(n_rows)[:, None] + 0.5) / n_rows * distance_bp / 2
    i = np.searchsorted(locus.borders_bp, x - half_y) - 1
    j = np.searchsorted(locus.borders_bp, x + half_y) - 1

    n_bins = len(locus.borders_bp) - 1
    diagonals = j - i
    is_in_band = (i >= 0) & (j < n_bins) & (diagonals < len(values))
    image = np.full(_IMAGE_SHAPE, np.nan)
    image[is_in_band] = values[diagonals[is_in_band], i[is_in_band]]
    return image
