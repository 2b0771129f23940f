"""Sum up many boundaries or domains in one picture.

`plot_average` and `plot_average_domain` draw pile-ups. Each cuts a square *snippet* out of the
observed over expected map for every site or domain, and shows log2 of the snippets' mean.
`plot_enrichment` and `plot_strengths` need no map, and draw from tables alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from .._docstrings import documented
from .._types import Coolers, Divisive, Length, TableLike, ViewLike, WeightNames
from ..core.bands.band import Band
from ..core.rotations import chance_neighbours
from ..engine.options import check_yes_or_no, whole_number
from ..engine.region_maps import region_readers
from ..engine.study import Study, locate_maps, open_study
from ..engine.user_lists import place_in_regions
from ..io.chromosome_names import rename_to_map, rename_to_reference
from ..io.tables.lists import check_holds_domains, load_sites
from ..io.tables.table import WindowChoice, load_table
from ..io.tables.view import Region
from ..quality.checks import warn_of_weights
from ._canvas import (
    BLACK,
    BLUE,
    DIVERGING_CMAP,
    GREEN,
    SKY_BLUE,
    VERMILION,
    UncrowdedTicks,
    add_colour_bar,
    add_legend_above,
    new_axes,
    plain_labels,
    plain_text,
    set_genomic_ticks,
    zoom_factor,
)
from ._changes import CHANGE_MARKERS, load_changes
from ._locus import check_pixel_limit, observed_over_expected

# By default a pile-up of sites shows this many bins to each side.
_DEFAULT_FLANK_BINS = 20
# The colours of a pile-up end at this log2 ratio on any map, so that pictures can be compared.
_DEFAULT_LOG2_LIMIT = 0.75

# Every domain is rescaled to a square of this many pixels a side.
_DOMAIN_PIXELS = 30
# A pile-up of domains reads the map in bins 1, 2, 4, ... times as wide, and each of these levels to
# this many diagonals.
_DOMAIN_N_DIAGONALS = 120
# A snippet of more bins than this is taken from a level with wider bins. The two spare diagonals
# allow for the bin that it covers in part at each end.
_MAX_SNIPPET_BINS = _DOMAIN_N_DIAGONALS - 2

# For the band of an enrichment curve, the peaks are rotated this many times.
_N_BAND_ROTATIONS = 199
# The band lies between these percentiles of the rotations' curves.
_BAND_PERCENTILES = (2.5, 97.5)

# No column says whether a table was made with ``relative=True``. It is taken to be if any
# ``tested_difference`` lies farther than this from the strength in b minus that in a.
_DIFFERENCE_TOLERANCE = 1e-3


class _Pileup(NamedTuple):
    """Log2 of the mean snippet, and the number of snippets."""

    log2_means: np.ndarray
    n_snippets: int


@documented
def plot_average(
    clr: Coolers,
    sites_df: TableLike,
    view_df: ViewLike | None = None,
    *,
    flank_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ax: Axes | None = None,
    window_bp: Length | None = None,
    by_strand: bool = False,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
) -> Axes:
    """Draw log2 of the mean observed over expected map around the sites.

    Parameters
    ----------
    sites_df : DataFrame or path
        Boundaries, or any sites. Those nearer than `flank_bp` to a region's end are left out.
    flank_bp : int, optional
        How far to show to each side. By default, 20 bins.
    by_strand : bool
        Flip the sites on the minus strand, so that all point to the right.
    norm : Normalize, optional
        Scale of the colours. By default ±0.75, whatever the map.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = mp.plotting.plot_average(clr, truth, ax=Figure().add_subplot())
    >>> ax.images[0].get_array().shape
    (40, 40)
    """
    check_yes_or_no(locals())
    study = open_study(
        [locate_maps(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags=None
    )
    with WindowChoice(window_bp) as choice:
        sites = load_sites(sites_df, "sites_df", choice)
    strands = load_table(sites, "sites_df").strands
    if by_strand and len(sites) and (strands == ".").all():
        raise ValueError("by_strand=True needs a column strand in sites_df, with + and -.")
    is_flipped = (strands == "-") & by_strand

    binsize = study.genome.binsize
    if flank_bp is None:
        flank_bins = _DEFAULT_FLANK_BINS
    else:
        flank_bins = whole_number(flank_bp, "flank_bp", 2 * binsize) // binsize
    pileup = _pile_up(
        _site_snippets(study, sites, flank_bins, is_flipped),
        error_if_empty="No site lies inside the view with a whole flank to each side. Give more "
        "sites, or a shorter flank_bp.",
    )

    limits = (-flank_bins * binsize, flank_bins * binsize)
    ax = _draw_pileup(ax, pileup, limits, cmap, norm, colorbar=colorbar)
    set_genomic_ticks(ax.xaxis)
    set_genomic_ticks(ax.yaxis)
    ax.set_xlabel("from boundary")
    ax.set_title(f"mean of {pileup.n_snippets:,} boundaries", fontsize="medium")
    return ax


@documented
def plot_average_domain(
    clr: Coolers,
    domain_df: TableLike,
    view_df: ViewLike | None = None,
    *,
    flank: float = 0.5,
    window_bp: Length | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw log2 of the mean observed over expected map of domains, all rescaled to one size.

    Each domain counts once, whatever its size. The gaps of a nested list are left out.

    Parameters
    ----------
    flank : float
        How far to show to each side, as a share of the domain's length.
    window_bp : int, optional
        The window to take from a table that holds several.
    norm : Normalize, optional
        Scale of the colours. By default ±0.75, whatever the map.

    Returns
    -------
    Axes
        The axes that were drawn on. The domain runs from 0 to 1.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = mp.plotting.plot_average_domain(clr, mp.domains(clr), ax=Figure().add_subplot())
    >>> logs = ax.images[0].get_array()
    >>> bool(logs[20, 40] > 0 > logs[10, 25])
    True
    """
    check_yes_or_no(locals())
    if isinstance(flank, str) or not 0 <= flank <= 5:
        raise ValueError(f"flank is a share of the domain's length, from 0 to 5, not {flank!r}.")
    study = open_study(
        [locate_maps(clr)], view_df, clr_weight_name, divisive_weights, ignore_diags=None
    )
    with WindowChoice(window_bp) as choice:
        table = load_table(domain_df, "domain_df").select_window(choice)
    check_holds_domains(table)
    domains = table.rows.loc[~table.is_gap, ["chrom", "start", "end"]].drop_duplicates()

    flank_pixels = round(flank * _DOMAIN_PIXELS)
    pileup = _pile_up(
        _domain_snippets(study, domains, flank_pixels),
        error_if_empty="No domain of three bins or more lies inside the view. Check both of them.",
    )

    rounded_flank = flank_pixels / _DOMAIN_PIXELS
    limits = (-rounded_flank, 1 + rounded_flank)
    ax = _draw_pileup(ax, pileup, limits, cmap, norm, colorbar=colorbar)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks([0, 1], ["start", "end"])
    ax.set_xlabel("rescaled domain")
    ax.set_title(f"mean of {pileup.n_snippets:,} domains", fontsize="medium")
    return ax


@documented
def plot_enrichment(
    sites_df: TableLike,
    peaks_df: TableLike,
    *,
    flank_bp: Length = 500_000,
    step_bp: Length = 25_000,
    label: str | None = None,
    ax: Axes | None = None,
    window_bp: Length | None = None,
) -> Axes:
    """Draw the density of peaks against distance from the sites, as a multiple of its mean.

    That mean is taken on each chromosome between its first and last site, flanks included. A pale
    band shows what chance gives: at each distance, it holds 95% of the curves that result when the
    peaks are rotated along the chromosome. So chance alone takes up to about one point in twenty
    outside it. For a p-value, use `compare_boundaries`.

    To add another set of sites, call this function again on the same axes, with a `label`.

    Parameters
    ----------
    sites_df, peaks_df : DataFrame or path
        The sites to measure from, and the peaks to count.
    flank_bp, step_bp : int
        How far to look to each side, and in what steps.
    label : str, optional
        The name of the curve in a legend.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = mp.plotting.plot_enrichment(mp.boundaries(clr), truth, ax=Figure().add_subplot())
    >>> distances, folds = ax.lines[0].get_data()
    >>> int(distances[folds.argmax()])
    0
    """
    step_bp = whole_number(step_bp, "step_bp", 1)
    n_steps = whole_number(flank_bp, "flank_bp", step_bp) // step_bp
    with WindowChoice(window_bp) as choice:
        sites = load_sites(sites_df, "sites_df", choice)
        peaks = load_sites(peaks_df, "peaks_df", choice)
    peaks["chrom"] = rename_to_reference(
        peaks["chrom"], sites["chrom"].unique(), "peaks_df", "sites_df"
    )
    offsets_bp = np.arange(-n_steps, n_steps + 1) * step_bp
    enrichment, (band_low, band_high) = _fold_enrichment(sites, peaks, offsets_bp, step_bp)

    if ax is None:
        ax = new_axes(6, 4)
    curve_label = None if label is None else plain_text(label)
    is_first_curve = not ax.lines
    if is_first_curve:
        (curve,) = ax.plot(offsets_bp, enrichment, color=BLUE, label=curve_label)
        ax.axhline(1, color=BLACK, linewidth=0.6, linestyle=":")
        # Later calls on the same axes take these colours in turn.
        ax.set_prop_cycle(color=[BLACK, VERMILION, SKY_BLUE, GREEN])
    else:
        (curve,) = ax.plot(offsets_bp, enrichment, label=curve_label)
    ax.fill_between(
        offsets_bp,
        band_low,
        band_high,
        color=curve.get_color(),
        alpha=0.15,
        linewidth=0,
        label="95% by chance" if is_first_curve else None,
    )
    set_genomic_ticks(ax.xaxis)
    ax.set(xlabel="distance from boundary", ylabel="fold enrichment of peaks")
    handles, _ = ax.get_legend_handles_labels()
    add_legend_above(ax, handles)
    return ax


@documented
def plot_strengths(
    differential_df: TableLike,
    *,
    labels: tuple[str, str] = ("a", "b"),
    window_bp: Length | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each boundary's strength in b against that in a, where a common shift shows at a glance.

    The common shift is the factor by which the typical boundary is stronger in b. A boundary's
    strengths are those at the window where it was tested, so one that became stronger lies above
    the diagonal. If the table was made with ``relative=True``, the common shift is taken out, as it
    was for the test.

    Parameters
    ----------
    differential_df : DataFrame or path
        The result of `differential_boundaries`. That of `differential_tads` is drawn too, but mixes
        two measures: a boundary's strength where TADs merged, split or shifted, and a TAD's
        contrast with its sides elsewhere.
    labels : pair of str
        Names of the two conditions.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    {knockout}
    >>> changes = mp.differential_boundaries(clr, knockout)
    >>> ax = mp.plotting.plot_strengths(changes, labels=("WT", "KO"), ax=Figure().add_subplot())
    >>> ax.get_xlabel()
    'strength in WT'
    """
    axis_labels = [f"strength in {label}" for label in plain_labels(labels)]
    with WindowChoice(window_bp) as choice:
        rows = load_changes(differential_df, "differential_df", choice).rows
    strengths_a, strengths_b, is_relative = _tested_strengths(rows)

    if ax is None:
        ax = new_axes(5, 5)
    zoom = zoom_factor(ax)
    # In this order, the boundaries that changed are drawn on top of those that did not.
    for change, (marker, colour) in reversed(CHANGE_MARKERS.items()):
        has_change = (rows["change"] == change).to_numpy(bool)
        if has_change.any():
            ax.scatter(
                strengths_a[has_change],
                strengths_b[has_change],
                s=45 * zoom**2,
                marker=marker,
                color=colour,
                edgecolors=BLACK,
                linewidths=0.7 * zoom,
                label=change,
                zorder=3,
            )

    ax.axline((0, 0), slope=1, color=BLACK, linewidth=0.8, linestyle=":", label="no change")
    # The column has the same common shift in every row. A table without it may have it in attrs.
    shift = rows["shift"].astype(float).median() if "shift" in rows else rows.attrs.get("shift")
    if shift is not None and np.isfinite(shift) and not is_relative:
        ax.axline((0, 0), slope=shift, color=BLUE, linewidth=1, label=f"shift {shift:.2f}")

    x_low, x_high = ax.get_xlim()
    y_low, y_high = ax.get_ylim()
    limits = (min(x_low, y_low), max(x_high, y_high))
    ax.set(xlim=limits, ylim=limits, aspect="equal", xlabel=axis_labels[0], ylabel=axis_labels[1])
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(UncrowdedTicks(max_steps=5))
    handles, _ = ax.get_legend_handles_labels()
    add_legend_above(ax, handles)
    return ax


def _site_snippets(
    study: Study, sites: pd.DataFrame, flank_bins: int, is_flipped: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield the square around each site that has `flank_bins` to each side within its region."""
    chroms = rename_to_map(sites["chrom"], study.genome.lengths, "sites_df")
    sites_by_region = place_in_regions(chroms, sites["position"].to_numpy(), study, "sites_df")
    n_diagonals = 2 * flank_bins
    for region in sites_by_region:
        check_pixel_limit(n_diagonals, region, remedy="a shorter flank_bp")

    for region, band in _read_regions(study, list(sites_by_region), [n_diagonals]):
        ratios = observed_over_expected(band.truncated(n_diagonals))
        site_indices, borders = sites_by_region[region]
        for site_index, border in zip(site_indices, borders, strict=True):
            if flank_bins <= border <= region.n_bins - flank_bins:
                snippet = _cut_square(ratios, border - flank_bins, border + flank_bins)
                yield snippet[::-1, ::-1] if is_flipped[site_index] else snippet


def _domain_snippets(
    study: Study, domains: pd.DataFrame, flank_pixels: int
) -> Iterator[np.ndarray]:
    """Yield each domain's square, rescaled to `_DOMAIN_PIXELS` and `flank_pixels` to each side."""
    chroms = rename_to_map(domains["chrom"], study.genome.lengths, "domain_df")
    domains_by_region = place_in_regions(
        chroms, domains[["start", "end"]].to_numpy().T, study, "domain_df"
    )
    # These are the limits of a snippet's pixels, on a scale on which the domain runs from 0 to 1.
    unit_limits = np.arange(-flank_pixels, _DOMAIN_PIXELS + flank_pixels + 1) / _DOMAIN_PIXELS

    # A snippet spans half as many bins on each wider level. Enough levels are read for the longest
    # snippet to fit into the band of the last.
    longest_domain_bins = max(
        (np.ptp(borders, axis=0).max() for _, borders in domains_by_region.values()), default=1
    )
    longest_snippet_bins = np.ptp(unit_limits) * longest_domain_bins
    n_halvings = int(np.ceil(np.log2(max(1, longest_snippet_bins / _MAX_SNIPPET_BINS))))
    n_diagonals_by_level = [_DOMAIN_N_DIAGONALS] * (1 + n_halvings)

    for region, band in _read_regions(study, list(domains_by_region), n_diagonals_by_level):
        levels = band.levels
        ratios_by_level = [observed_over_expected(level) for level in levels]
        _, borders = domains_by_region[region]
        for first, stop in borders.T:
            # A domain this short has all its pixels on the ignored diagonals.
            if stop - first <= band.first_diagonal:
                continue
            # These limits are in fractional bins of level k, which rises until the snippet fits.
            pixel_limits = first + unit_limits * (stop - first)
            k = 0
            while np.ptp(pixel_limits) > _MAX_SNIPPET_BINS and k + 1 < len(levels):
                # Bins are paired from the start of the chromosome, so on a level that starts at an
                # odd bin, the first wider bin begins one bin earlier.
                pixel_limits = (pixel_limits + levels[k].origin % 2) / 2
                k += 1
            yield _rescaled_square(ratios_by_level[k], pixel_limits)


def _read_regions(
    study: Study, regions: list[Region], n_diagonals_by_level: list[int]
) -> Iterator[tuple[Region, Band]]:
    """Yield each region with its pooled band, and after the last warn of unsuitable weights."""
    checks = []
    for region in regions:
        (reader,) = region_readers(study, region, n_diagonals_by_level)
        pooled, _, sample_checks = reader.read(with_checks=True)
        yield region, pooled
        checks.append((region, sample_checks))
    warn_of_weights(study.sources, checks)


def _cut_square(values: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Return the symmetric matrix of a run of bins, from values that are laid out like a band.

    It has NaN where it extends beyond the band or the region.
    """
    n_diagonals, n_bins = values.shape
    bins = np.arange(first, stop)
    rows = np.minimum.outer(bins, bins)
    diagonals = np.abs(bins[:, None] - bins)
    is_in_band = (rows >= 0) & (rows < n_bins) & (diagonals < n_diagonals)
    square = np.full(is_in_band.shape, np.nan)
    square[is_in_band] = values[diagonals[is_in_band], rows[is_in_band]]
    return square


def _rescaled_square(values: np.ndarray, pixel_limits: np.ndarray) -> np.ndarray:
    """Resample a band's values to new pixels, whose limits are given in fractional bins.

    A new pixel is the mean of the known values under it, each weighted by the area that it covers.
    """
    first = int(np.floor(pixel_limits[0]))
    stop = int(np.ceil(pixel_limits[-1]))
    square = _cut_square(values, first, stop)
    # `overlaps[p, b]` is the share of bin b that lies between the limits p and p + 1.
    shares_before_limit = np.clip(pixel_limits[:, None] - np.arange(first, stop), 0, 1)
    overlaps = np.diff(shares_before_limit, axis=0)
    totals = overlaps @ np.nan_to_num(square) @ overlaps.T
    known_areas = overlaps @ np.isfinite(square) @ overlaps.T
    # A pixel that covers no known value may still get a tiny area from rounding errors.
    return totals / np.where(known_areas > 1e-9, known_areas, np.nan)


def _pile_up(snippets: Iterator[np.ndarray], *, error_if_empty: str) -> _Pileup:
    """Average each pixel over the snippets in which it is known."""
    # The sums take on the shape of the first snippet that is added.
    totals = np.zeros(1)
    n_known = np.zeros(1)
    n_snippets = 0
    for snippet in snippets:
        totals = totals + np.nan_to_num(snippet)
        n_known = n_known + np.isfinite(snippet)
        n_snippets += 1
    if n_snippets == 0:
        raise ValueError(error_if_empty)
    # A pixel without any contact has no logarithm, and is left blank.
    means = np.where(totals > 0, totals, np.nan) / np.maximum(n_known, 1)
    return _Pileup(np.log2(means), n_snippets)


def _draw_pileup(
    ax: Axes | None,
    pileup: _Pileup,
    limits: tuple[float, float],
    cmap: str | Colormap | None,
    norm: Normalize | None,
    *,
    colorbar: bool,
) -> Axes:
    """Draw a pile-up between the limits on both axes, with the lower limit at the top left."""
    if ax is None:
        ax = new_axes(6, 5)
    low, high = limits
    image = ax.imshow(
        pileup.log2_means,
        cmap=cmap or DIVERGING_CMAP,
        norm=norm or Normalize(-_DEFAULT_LOG2_LIMIT, _DEFAULT_LOG2_LIMIT),
        extent=(low, high, high, low),
    )
    if colorbar:
        add_colour_bar(ax, image, "log2 obs / exp")
    return ax


def _fold_enrichment(
    sites: pd.DataFrame, peaks: pd.DataFrame, offsets_bp: np.ndarray, step_bp: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the observed over the expected number of peaks at each offset from the sites.

    A peak counts for the offset within half a step of it. The expected number is that of peaks
    spread evenly over a chromosome's span, which runs from its first site to its last, flanks
    included.

    The second result has the shape ``(2, n_offsets)``. It is the low and the high end of the band
    that the same ratio lies in when the peaks in that span are rotated.
    """
    step_limits = np.r_[offsets_bp - step_bp / 2, offsets_bp[-1] + step_bp / 2]
    observed = np.zeros(len(offsets_bp))
    expected = 0.0
    chromosomes = []
    for chrom, positions in sites.groupby("chrom")["position"]:
        peak_positions = np.sort(peaks.loc[peaks["chrom"] == chrom, "position"])
        # `n_peaks_before[i, k]` counts the peaks before limit k of site i.
        limits_by_site = positions.to_numpy()[:, None] + step_limits
        n_peaks_before = np.searchsorted(peak_positions, limits_by_site)
        observed += np.diff(n_peaks_before.sum(axis=0))

        span_bp = np.ptp(positions) + np.ptp(step_limits)
        # The least count is that before the span's start, and the greatest that before its end.
        peaks_in_span = peak_positions[n_peaks_before.min() : n_peaks_before.max()]
        expected += len(positions) * step_bp * len(peaks_in_span) / span_bp
        if len(peaks_in_span):
            chromosomes.append((np.sort(positions), peaks_in_span))
    if expected == 0:
        raise ValueError("No peak lies near any site. Check that both are on the same chromosomes.")
    by_chance = chance_neighbours(chromosomes, step_bp, len(offsets_bp) // 2, _N_BAND_ROTATIONS)
    return observed / expected, np.percentile(by_chance, _BAND_PERCENTILES, axis=0) / expected


def _tested_strengths(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return the strengths in a and b as the test saw them, and whether the test was relative.

    The two strengths keep their mean, and are moved until they lie ``tested_difference`` apart.
    That takes the common shift out if the test did. If a table lacks the ``tested_`` columns,
    ``strength_a`` and ``strength_b`` stand in for them.
    """
    has_tested_strengths = "tested_strength_a" in rows
    prefix = "tested_" if has_tested_strengths else ""
    for column in (f"{prefix}strength_a", f"{prefix}strength_b"):
        if column not in rows:
            raise ValueError(
                f"differential_df has no column {column!r}. Pass the comparison's whole table, or "
                "its TSV file."
            )
    strengths_a = rows[f"{prefix}strength_a"].to_numpy(float)
    strengths_b = rows[f"{prefix}strength_b"].to_numpy(float)
    plain_differences = strengths_b - strengths_a
    if "tested_difference" in rows:
        differences = rows["tested_difference"].to_numpy(float)
    else:
        differences = plain_differences

    is_shifted = np.abs(differences - plain_differences) > _DIFFERENCE_TOLERANCE
    is_relative = has_tested_strengths and bool(is_shifted.any())
    sums = strengths_a + strengths_b
    return (sums - differences) / 2, (sums + differences) / 2, is_relative
