"""Draw tables and files in the panels below a rotated map.

`TrackPanels.add_track` draws a track as what it holds: a curve, a filled signal, a list of
intervals, or genes. Most are drawn at once. Genes, and intervals that overlap or have names, are
spread over *lanes*, one below the other, so that neither they nor their names collide. That depends
on the width of the panel, so they wait for `TrackPanels.finish`.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from .._types import TableLike
from ..io.tables.genes import Gene
from ..io.tables.input_files import make_rereadable
from ..io.tables.intervals import name_as_text
from ..io.tables.lists import site_positions, warn_if_in_bins
from ..io.tables.table import Table, TableKind, WindowChoice
from ..io.tables.tracks import read_track
from ..io.tables.view import Region
from ._canvas import BLACK, BLUE, POINTS_PER_INCH, plain_text, size_inches, zoom_factor
from ._locus import Locus
from .panels import PanelStack

# These are the heights of a panel with a curve, of one with intervals, and of one lane. All are in
# lines of text.
_CURVE_LINES = 2.8
_INTERVAL_LINES = 1.2
_LANE_LINES = 1.35

# An interval is drawn as a bar if it takes more than this share of the panel's width.
_MIN_BAR_SHARE = 1 / 200
# Each strand's arrows have a marker, a colour, and a y position as a share of the panel's height.
_STRAND_ARROWS = {"+": (">", BLACK, 0.7), "-": ("<", BLUE, 0.3)}
# A signal is drawn in at most this many steps, as finer ones would only swell a PDF.
_MAX_SIGNAL_STEPS = 2000

# A panel has at most this many lanes.
_MAX_GENE_LANES = 4
_MAX_INTERVAL_LANES = 12
# A name reserves this many times its width, as the axes may still shrink when the figure fills.
_NAME_WIDTH_FACTOR = 1.25
# Names are left out if a lane is less than this many font sizes high.
_MIN_LANE_HEIGHT_FOR_NAMES = 1.3
# A gene's line lies this far down its lane, as a share of the lane's height.
_GENE_LINE_OFFSET = 0.17
# The top of its name lies this much lower still.
_NAME_OFFSET_FROM_LINE = 0.15
# An exon is this share of a lane high.
_EXON_HEIGHT = 0.24


class _PlacedGene(NamedTuple):
    """A gene with its lane, and with the middle of its name in bp if there is space for that."""

    gene: Gene
    lane: int
    name_position: float | None


def checked_tracks(tracks: Mapping[str, TableLike] | None) -> Mapping[str, TableLike]:
    """Check the option `tracks`, and make its files rereadable, as each `MapRow` reads them."""
    if tracks is None:
        return {}
    if not isinstance(tracks, Mapping):
        raise TypeError(
            "tracks must map each label to a file or a table, as in {'CTCF': 'ctcf.bw'}."
        )
    return {label: make_rereadable(track) for label, track in tracks.items()}


class TrackPanels(PanelStack):
    """The panels below the map of one locus. Each ``add_`` method adds one at the bottom."""

    def __init__(self, map_ax: Axes, locus: Locus, choice: WindowChoice) -> None:
        super().__init__(map_ax)
        self._locus = locus
        self._choice = choice
        self._zoom = zoom_factor(map_ax)
        # This maps each panel with lanes to a pair: the genes that `finish` is to draw in it, and
        # whether they are real genes. Other intervals are held as genes of one exon.
        self._lane_contents: dict[Axes, tuple[list[Gene], bool]] = {}

    def add_track(self, source: TableLike, label: str) -> None:
        """Read any track, and draw it in the way that suits what it holds."""
        track = read_track(source, label, self._locus.region)
        if not isinstance(track, Table):
            # The track is a list of genes.
            panel = self.add_panel(label, _LANE_LINES)
            self._lane_contents[panel] = (track, True)
            return
        warn_if_in_bins(track.rows, f"The track {label}", self._locus.n_map_bins)
        if track.columns_by_window("log2_insulation_score"):
            self.add_insulation(track, label)
        elif track.kind is TableKind.BOUNDARY_TRACK:
            self.add_statistic(track, label)
        elif track.kind is TableKind.SIGNAL:
            self.add_signal(track, label)
        else:
            self.add_intervals(track, label)

    def add_insulation(self, table: Table, label: str) -> None:
        """Draw cooltools' insulation score at the chosen window, with a dot at each boundary."""
        score_columns = table.columns_by_window("log2_insulation_score")
        if not score_columns:
            raise ValueError(
                "insulation_df has no log2_insulation_score column. Pass cooltools' table."
            )
        table = self._locus.overlapping(table)
        window_bp = self._choice.choose_window(score_columns, "insulation_df")
        positions = site_positions(table.rows, label)
        scores = table.rows[score_columns[window_bp]].to_numpy(float)

        panel = self.add_panel(label, _CURVE_LINES)
        panel.plot(positions, scores, color=BLACK, linewidth=self._zoom)
        flag_column = table.columns_by_window("is_boundary").get(window_bp)
        if flag_column:
            is_boundary = table.is_true(flag_column)
            panel.plot(
                positions[is_boundary],
                scores[is_boundary],
                "o",
                color=BLACK,
                markersize=3 * self._zoom,
            )

    def add_statistic(self, table: Table, label: str) -> None:
        """Draw the statistic of a table from `boundary_track`."""
        if "statistic" not in table.rows:
            raise ValueError(
                "track_df has no column 'statistic'. Pass the result of boundary_track."
            )
        rows = self._locus.overlapping(table.select_window(self._choice)).rows
        # `peak_statistic` is the highest z-score at any window. It is drawn if the table has it,
        # because a boundary that was called at another window need not be a peak of `statistic`.
        statistics = rows.get("peak_statistic", rows["statistic"]).astype(float)
        panel = self.add_panel(label, _CURVE_LINES)
        panel.plot(rows["start"], statistics, color=BLUE, linewidth=self._zoom)

    def add_signal(self, table: Table, label: str) -> None:
        """Draw a signal, such as a bigWig's, as filled steps."""
        step_limits, means = _signal_steps(self._locus.overlapping(table), self._locus.region)
        # The end of the last step needs a height too.
        heights = np.r_[means, means[-1]]
        panel = self.add_panel(label, _CURVE_LINES)
        panel.fill_between(step_limits, heights, step="post", color="#555555", linewidth=0.3)

    def add_intervals(self, table: Table, label: str) -> None:
        """Draw wide intervals as bars, and narrow ones as ticks.

        An interval with a strand gets an arrow, on its bar or in the place of its tick.
        """
        table = self._locus.overlapping(table.select_window(self._choice))
        table = table.where(table.is_accepted & ~table.is_gap)
        panel = self.add_panel(label, _INTERVAL_LINES)
        # In this transform, x is in bp and y is a share of the panel's height.
        transform = panel.get_xaxis_transform()

        positions = site_positions(table.rows, label)
        strands = table.strands
        starts, ends = table.rows[["start", "end"]].to_numpy().T
        if "position" in table.rows:
            # These rows are sites, however wide their intervals are.
            is_bar = np.zeros(len(starts), bool)
        else:
            is_bar = (ends - starts) / self._locus.length_bp > _MIN_BAR_SHARE

        ticks = positions[(strands == ".") & ~is_bar]
        panel.vlines(ticks, 0, 1, color=BLACK, linewidth=0.9 * self._zoom, transform=transform)

        bars = _as_genes(table.where(is_bar))
        if _need_lanes(bars):
            self._lane_contents[panel] = (bars, False)
            # `_draw_lanes` draws the arrows of these bars, so the loop below must skip them.
            strands = np.where(is_bar, ".", strands)
        elif bars:
            starts_and_widths = np.c_[starts, ends - starts][is_bar].tolist()
            panel.broken_barh(
                starts_and_widths, (0.3, 0.4), facecolor="#999999", edgecolor="white", alpha=0.7
            )

        for strand, (marker, colour, y) in _STRAND_ARROWS.items():
            arrow_positions = positions[strands == strand]
            if len(arrow_positions):
                panel.plot(
                    arrow_positions,
                    np.full(len(arrow_positions), y),
                    marker,
                    transform=transform,
                    color=colour,
                    markersize=5 * self._zoom,
                    markeredgewidth=0,
                )
        panel.set(ylim=(0, 1), yticks=[])

    def finish(self) -> None:
        """Settle the heights of the map and the panels, and draw what goes into lanes."""
        # The first layout gives the panels their width, which decides how many lanes they need.
        self.share_height()
        if not self._lane_contents:
            return
        placed_by_panel = {}
        for panel, (genes, are_real_genes) in self._lane_contents.items():
            max_lanes = _MAX_GENE_LANES if are_real_genes else _MAX_INTERVAL_LANES
            placed_by_panel[panel] = _place_in_lanes(panel, genes, max_lanes)
            self.height_by_panel[panel] = _LANE_LINES * _count_lanes(placed_by_panel[panel])

        self.share_height()
        for panel, (_, are_real_genes) in self._lane_contents.items():
            _draw_lanes(panel, placed_by_panel[panel], is_italic=are_real_genes)


def _signal_steps(signal: Table, region: Region) -> tuple[np.ndarray, np.ndarray]:
    """Return the limits of the steps in which to draw a signal, and its mean in each step.

    The steps are the signal's own intervals, or equal ones if those are too many. A mean is taken
    over the base pairs that have a value, and is zero if none has.
    """
    rows = signal.rows[["start", "end"]].clip(region.start, region.end)
    rows = rows.assign(value=signal.values.to_numpy())
    starts, ends, values = rows[np.isfinite(rows["value"].to_numpy(float))].to_numpy(float).T

    # The signal is constant between any two neighbouring cuts.
    cuts = np.unique(np.r_[region.start, region.end, starts, ends])
    if len(cuts) <= _MAX_SIGNAL_STEPS:
        step_limits = cuts
    else:
        step_limits = np.linspace(region.start, region.end, _MAX_SIGNAL_STEPS + 1)

    def area_in_each_step(heights: np.ndarray) -> np.ndarray:
        """Integrate over each step a curve that has these heights on the signal's intervals."""
        # The curve rises by an interval's height at its start, and falls by it at its end.
        rises = np.bincount(np.searchsorted(cuts, starts), heights, len(cuts))
        falls = np.bincount(np.searchsorted(cuts, ends), heights, len(cuts))
        areas_between_cuts = np.cumsum(rises - falls)[:-1] * np.diff(cuts)
        area_up_to_cut = np.r_[0, np.cumsum(areas_between_cuts)]
        return np.diff(np.interp(step_limits, cuts, area_up_to_cut))

    areas = area_in_each_step(values)
    covered_bp = area_in_each_step(np.ones(len(values)))
    # Rounding errors may leave an empty step with a tiny covered length. Dividing by infinity gives
    # such a step a mean of zero.
    return step_limits, areas / np.where(covered_bp > 1e-6, covered_bp, np.inf)


def _as_genes(intervals: Table) -> list[Gene]:
    """Return each interval as a gene of one exon, in the order of their starts."""
    rows = intervals.rows.assign(strand=intervals.strands).sort_values("start", kind="stable")
    # In a list of domains, the names are only words such as "domain", which are not worth showing.
    if "name" in rows and intervals.kind is not TableKind.DOMAINS:
        names = rows["name"].astype(object).fillna(".").map(name_as_text).replace("", ".")
    else:
        names = ["."] * len(rows)
    fields = zip(names, rows["strand"], rows["start"], rows["end"], strict=True)
    return [Gene(name, strand, start, end, [(start, end)]) for name, strand, start, end in fields]


def _need_lanes(bars: list[Gene]) -> bool:
    """Say whether any bar has a name, or overlaps another. The bars are sorted by their starts."""
    has_names = any(bar.name != "." for bar in bars)
    return has_names or any(right.start < left.end for left, right in pairwise(bars))


def _place_in_lanes(panel: Axes, genes: list[Gene], max_lanes: int) -> list[_PlacedGene]:
    """Put each gene into the first lane that has space for it and its name.

    The longest genes are placed first. A gene that finds no such lane loses its name. If even that
    does not help, it goes into the last lane, on top of what is there.
    """
    panel_start, panel_end = panel.get_xlim()
    bp_per_point = (panel_end - panel_start) / size_inches(panel)[0] / POINTS_PER_INCH
    gap_bp = rcParams["font.size"] * bp_per_point / 3
    font = _name_font(is_italic=True)
    spans_by_lane: list[list[tuple[float, float]]] = [[] for _ in range(max_lanes)]

    def first_free_lane(start: float, end: float) -> int | None:
        for lane, spans in enumerate(spans_by_lane):
            if all(end + gap_bp < low or high + gap_bp < start for low, high in spans):
                return lane
        return None

    placed_genes = []
    for gene in sorted(genes, key=lambda gene: gene.end - gene.start, reverse=True):
        start = max(panel_start, gene.start)
        end = min(panel_end, gene.end)
        name_points, _, _ = text_to_path.get_text_width_height_descent(
            gene.name, font, ismath=False
        )
        half_name_bp = _NAME_WIDTH_FACTOR * name_points * bp_per_point / 2
        # The name is centred on the visible part of the gene, but stays inside the panel.
        middle = min(max((start + end) / 2, panel_start + half_name_bp), panel_end - half_name_bp)

        name_position: float | None = middle
        span = (min(start, middle - half_name_bp), max(end, middle + half_name_bp))
        lane = first_free_lane(*span)
        if lane is None:
            name_position = None
            span = (start, end)
            lane = first_free_lane(*span)
        if lane is None:
            lane = max_lanes - 1
        spans_by_lane[lane].append(span)
        placed_genes.append(_PlacedGene(gene, lane, name_position))
    return placed_genes


def _count_lanes(placed_genes: list[_PlacedGene]) -> int:
    """Return the number of lanes in use. An empty panel has one."""
    return 1 + max((placed.lane for placed in placed_genes), default=0)


def _draw_lanes(panel: Axes, placed_genes: list[_PlacedGene], *, is_italic: bool) -> None:
    """Draw each gene as a line with its exons, an arrow for its strand, and its name below.

    The y axis counts the lanes from the top.
    """
    panel_start, panel_end = panel.get_xlim()
    n_lanes = _count_lanes(placed_genes)
    font = _name_font(is_italic=is_italic)
    font_size = font.get_size_in_points()
    lane_points = size_inches(panel)[1] * POINTS_PER_INCH / n_lanes
    has_space_for_names = lane_points >= _MIN_LANE_HEIGHT_FOR_NAMES * font_size

    for gene, lane, name_position in placed_genes:
        y = lane + _GENE_LINE_OFFSET
        colour = BLUE if gene.strand == "-" else BLACK
        panel.hlines(y, gene.start, gene.end, color=colour, linewidth=0.5)
        exons = [(start, end - start) for start, end in sorted(set(gene.exons))]
        panel.broken_barh(exons, (y - _EXON_HEIGHT / 2, _EXON_HEIGHT), color=colour, linewidth=0.25)
        if gene.strand in ("+", "-"):
            # The arrow stands at the gene's 3' end, or where the gene leaves the picture.
            three_prime_end = gene.end if gene.strand == "+" else gene.start
            panel.plot(
                np.clip(three_prime_end, panel_start, panel_end),
                y,
                ">" if gene.strand == "+" else "<",
                color=colour,
                markersize=font_size / 2,
                markeredgewidth=0,
                clip_on=False,
                in_layout=False,
            )
        if name_position is not None and has_space_for_names and gene.name != ".":
            panel.text(
                name_position,
                y + _NAME_OFFSET_FROM_LINE,
                plain_text(gene.name),
                font=font,
                ha="center",
                va="top",
                in_layout=False,
            )
    panel.set(xlim=(panel_start, panel_end), ylim=(n_lanes, -0.05), yticks=[])


def _name_font(*, is_italic: bool) -> FontProperties:
    return FontProperties(size="small", style="italic" if is_italic else "normal")
