"""Accuracy on public maps, beside cooltools.insulation."""

from typing import NamedTuple

import cooler
import cooltools
import numpy as np
import pandas as pd
from maps import coarsened, f1, planted_tree, rebalanced, thinned
from pages import markdown, public
from scipy.stats import mannwhitneyu

import muchpoint_hic as mp

WINDOWS = (3, 5, 10)
INSULATION = [f"Insulation, {k} bins" for k in WINDOWS]
CTCF = "truth/gm12878_hg19_ctcf_cohesin.bed"
STRANDED = "truth/gm12878_hg19_ctcf_stranded.bed"
PEERS = ("RobusTAD_5_bins", "RobusTAD", "TopDom", "OnTAD", "hicFindTADs")
CHR21 = "gm12878_chr21_10kb"
DEEP, PRIMARY, REPLICATE = (
    "gm12878_rao_chr20_25kb",
    "gm12878_rao_chr22_50kb_primary",
    "gm12878_rao_chr22_50kb_replicate",
)
GM12878, IMR90 = "gm12878_schmitt_chr2part_40kb", "imr90_schmitt_chr2part_40kb"

# Insulation is tried at these least prominences, besides its default threshold. Higher ones leave
# too few calls to compare: at 1.0 and a window of 10 bins, each replicate of chr22 has eight.
FIXED_THRESHOLDS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8)

# On the published simulations, insulation is tried at these windows, in bins.
PLANTED_WINDOWS = (3, 5, 10, 15, 20)

# The domains of the simulated 1 kb map span hundreds of bins, so they need wider windows.
PLANTED_WINDOWS_AT_1_KB = (100, 200, 400)

# A major boundary is one that shows at a window of this many of the wider bins.
MAJOR_WINDOW_BINS = 20


class Agreement(NamedTuple):
    """How well two lists of boundaries agree, as counts that add up over pairs of lists.

    Attributes
    ----------
    n_matched : int
        The number of boundaries, in both lists together, that have a match in the other list.
    n_calls : int
        The number of boundaries in both lists together.
    """

    n_matched: int
    n_calls: int

    @property
    def f1(self):
        return self.n_matched / self.n_calls if self.n_calls else 0.0

    def __str__(self):
        return f"{self.f1:.3f} ({self.n_calls})"


def load(name):
    return cooler.Cooler(public(f"maps/{name}.cool"))


def insulation_sets(clr, count=None):
    """For each window, the strongest `count` minima, or those over cooltools' own threshold."""
    windows = [k * clr.binsize for k in WINDOWS]
    table = cooltools.insulation(clr, windows, ignore_diags=2)
    return [
        (
            table.nlargest(count, f"boundary_strength_{w}")
            if count
            else table[table[f"is_boundary_{w}"]]
        ).iloc[:, :3]
        for w in windows
    ]


def insulation_by_setting(clr, windows_bins=WINDOWS):
    """Return insulation's calls at each window and threshold, by a description of the setting."""
    windows_bp = [n_bins * clr.binsize for n_bins in windows_bins]
    table = cooltools.insulation(clr, windows_bp, ignore_diags=2)
    return {
        f"{n_bins} bins, {threshold}": calls
        for n_bins, window_bp in zip(windows_bins, windows_bp, strict=True)
        for threshold, calls in calls_by_threshold(table, window_bp).items()
    }


def calls_by_threshold(table, window_bp):
    """Return the calls in an insulation table at its default threshold and at each fixed one."""
    bins = table[["chrom", "start", "end"]]
    calls = {"default": bins[table[f"is_boundary_{window_bp}"]]}
    for threshold in FIXED_THRESHOLDS:
        # This is the rule that cooltools applies when its `threshold` is a number.
        calls[threshold] = bins[table[f"boundary_strength_{window_bp}"] >= threshold]
    return calls


def agreement(calls_a, calls_b, tolerance_bp):
    """Match two lists of boundaries one to one, and count those that have a match."""
    n_calls = len(calls_a) + len(calls_b)
    if calls_a.empty or calls_b.empty:
        return Agreement(0, n_calls)
    shared = mp.compare_boundaries(calls_a, calls_b, tolerance_bp=tolerance_bp).shared
    return Agreement(2 * len(shared), n_calls)


def agreement_by_setting(calls_a, calls_b, tolerance_bp):
    """Return the agreement at each setting, given each map's calls by setting."""
    return {
        setting: agreement(calls_a[setting], calls_b[setting], tolerance_bp) for setting in calls_a
    }


def pooled(agreements):
    """Return the agreement of several pairs together, in which every call has the same weight."""
    return Agreement(
        sum(pair.n_matched for pair in agreements), sum(pair.n_calls for pair in agreements)
    )


def pooled_by_setting(pairs):
    """Pool several pairs at each setting, given each pair's agreement by setting."""
    return {setting: pooled([pair[setting] for pair in pairs]) for setting in pairs[0]}


def best_setting(agreements, min_calls=0):
    """Return the setting with the highest F1, among those that give at least `min_calls` calls."""
    settings = [setting for setting in agreements if agreements[setting].n_calls >= min_calls]
    return max(settings, key=lambda setting: agreements[setting].f1)


def read_sites(name):
    table = pd.read_table(public(name), header=None)
    return pd.DataFrame(
        {"chrom": table[0], "position": (table[1] + table[2]) // 2, "strand": table.iloc[:, -1]}
    )


def gaps(calls, sites):
    places = calls["position"] if "position" in calls else (calls["start"] + calls["end"]) // 2
    by_chrom = {chrom: rows.to_numpy() for chrom, rows in sites.groupby("chrom")["position"]}
    return np.array(
        [
            np.abs(by_chrom.get(chrom, np.inf) - place).min()
            for chrom, place in zip(calls["chrom"], places, strict=True)
        ]
    )


def on_sites(calls, sites, binsize):
    return float(np.mean(gaps(calls, sites)[:, None] <= [binsize / 2, binsize]))


def site_row(name, clr, truth):
    calls, sites, bins = mp.boundaries(clr), read_sites(truth), clr.bins()[:].dropna()
    sets = calls, *insulation_sets(clr, len(calls)), bins.assign(position=bins["start"])
    return [name, len(calls), *(on_sites(c, sites, clr.binsize) for c in sets)]


def ctcf(scratch):
    fly, imr90 = "truth/kc167_dm3_beaf32_cp190.bed", "truth/imr90_hg19_ctcf.bed"
    rows = [
        site_row("GM12878 chr20, 25 kb", load(DEEP), CTCF),
        site_row("The same, 3% of reads", thinned(load(DEEP), scratch / "thin.cool", 0.03), CTCF),
        site_row("GM12878 chr21, 10 kb", load(CHR21), CTCF),
        site_row("GM12878 chr22, 50 kb", load(PRIMARY), CTCF),
        site_row("GM12878 part of chr2, 40 kb", load(GM12878), CTCF),
    ]
    rows += [
        ["**Mean of these five**", "", *np.mean([row[2:] for row in rows], axis=0).tolist()],
        site_row("IMR90 part of chr2, 40 kb", load(IMR90), imr90),
        site_row("GM12878 FOXP1, 5 kb", load("gm12878_rao_foxp1_5kb"), STRANDED),
        site_row("IMR90 FOXP1, 5 kb", load("imr90_rao_foxp1_5kb"), imr90),
        site_row("Fly Kc167 chrX, 5 kb", load("fly_kc167_chrX_5kb"), fly),
        site_row("Fly BG3, 20 cells, 10 kb", load("fly_bg3_20cells_pooled_10kb"), fly),
    ]
    return markdown(["Map", "Calls", "Ours", *INSULATION, "At random"], rows)


def in_place_of_insulation(scratch):
    """Compare the bins that `mp.insulation` flags with those of cooltools, window by window."""
    sites, rows = read_sites(CTCF), []
    for name in (DEEP, CHR21):
        clr = load(name)
        windows = [n_bins * clr.binsize for n_bins in (3, 5, 10, 25)]
        tables = [module.insulation(clr, windows, ignore_diags=2) for module in (mp, cooltools)]
        for window in windows:
            calls = [t.loc[t[f"is_boundary_{window}"], ["chrom", "start", "end"]] for t in tables]
            rows.append(
                [
                    f"{clr.chromnames[0]}, {clr.binsize // 1000} kb",
                    window // clr.binsize,
                    *map(len, calls),
                    f1(*calls, 2 * clr.binsize),
                    *(on_sites(flagged, sites, clr.binsize) for flagged in calls),
                ]
            )
    headings = [
        "GM12878",
        "Window, bins",
        "Our calls",
        "Their calls",
        "F1",
        "Ours on CTCF",
        "Theirs on CTCF",
    ]
    return markdown(headings, rows)


def peers(scratch):
    sites, theirs, rows = read_sites(CTCF), pd.read_table(public("peer_calls.tsv")), []
    for name in (DEEP, CHR21, PRIMARY, GM12878):
        clr = load(name)
        calls = mp.boundaries(clr)
        sets = [
            theirs[(theirs["map"] == name) & (theirs["caller"] == peer)].nlargest(
                len(calls), "score"
            )
            for peer in PEERS
        ]
        rows.append(
            [
                f"{clr.chromnames[0]}, {clr.binsize // 1000} kb",
                *(on_sites(c, sites, clr.binsize) for c in (calls, *sets)),
            ]
        )
    rows.append(["**Mean**", *np.mean([row[1:] for row in rows], axis=0).tolist()])
    return markdown(
        ["GM12878", "Ours", *(peer.replace("_5_bins", ", 5 bins") for peer in PEERS)], rows
    )


def planted(scratch):
    """Tabulate how well each caller finds planted boundaries, with insulation at its best."""
    rows = []
    for noise in (4, 12, 20):
        stem = public(f"simulated/forcato_noise{noise}_sim1")
        clr = cooler.Cooler(f"{stem}.cool")
        truth = pd.read_table(f"{stem}.truth.bed", names=["chrom", "position", "stop"])[1:]
        rows.append([f"{noise}%", *planted_cells(clr, truth, clr.binsize, PLANTED_WINDOWS)])

    clr, domains = planted_tree(
        scratch / "fine.cool", n=30_000, depth=0.5, parts=1, binsize=1000, unit=6
    )
    truth = pd.DataFrame({"chrom": "chr1", "position": domains[1:, 0]})
    ours, theirs, setting = planted_cells(clr, truth, 5000, PLANTED_WINDOWS_AT_1_KB)
    return markdown(["Noise", "Ours", "Insulation at its best", "Its setting"], rows) + (
        "\n\nOn a simulated 1 kb map with 0.5 reads a pixel on its main diagonal and "
        f"{len(truth)} boundaries between domains of 180-540 kb, F1 within 5 kb is {ours}; "
        f"insulation gets {theirs} at {setting}."
    )


def planted_cells(clr, truth, tolerance_bp, windows_bins):
    """Return our F1 and number of calls, those of insulation at its best, and that setting."""

    def cell(calls):
        return f"{agreement(calls, truth, tolerance_bp).f1:.3f} ({len(calls)})"

    theirs = insulation_by_setting(clr, windows_bins)
    best = best_setting(
        {setting: agreement(calls, truth, tolerance_bp) for setting, calls in theirs.items()}
    )
    return cell(mp.boundaries(clr)), cell(theirs[best]), best


def stability(scratch):
    """Tabulate how well each caller's boundaries agree between replicates and between depths."""
    deep = load(DEEP)
    rows = [stability_row("chr22, two replicates", load(PRIMARY), [load(REPLICATE)])]
    for share in (0.2, 0.03):
        draws = [thinned(deep, scratch / f"{share}_{seed}.cool", share, seed) for seed in range(3)]
        rows.append(stability_row(f"chr20, all reads and {share:.0%}", deep, draws))

    calls = mp.boundaries(deep)
    shallow = [thinned(deep, scratch / f"{seed}.cool", 0.01, seed) for seed in range(3)]
    best = max(f1(mp.boundaries(one), calls, deep.binsize) for one in shallow)
    together = f1(mp.consensus_boundaries(shallow), calls, deep.binsize)
    header = ["Pair", "Ours", "Insulation at its best", "With at least as many calls as ours"]
    return (
        markdown(header, rows)
        + "\n\nThe consensus of three 1% samples of chr20 agrees with the full map "
        f"at F1 {together:.3f}; the best of the three alone, at {best:.3f}."
    )


def stability_row(title, clr, other_maps):
    """Return the row for one map against each of the other maps, pooled over those pairs."""
    our_calls = mp.boundaries(clr)
    ours = pooled([agreement(our_calls, mp.boundaries(other), clr.binsize) for other in other_maps])
    their_calls = insulation_by_setting(clr)
    theirs = pooled_by_setting(
        [
            agreement_by_setting(their_calls, insulation_by_setting(other), clr.binsize)
            for other in other_maps
        ]
    )
    settings = best_setting(theirs), best_setting(theirs, min_calls=ours.n_calls)
    return [title, ours, *(f"{theirs[setting]} at {setting}" for setting in settings)]


def intervals(scratch):
    def row(name, clr, truth):
        pairs = mp.compare_boundaries(
            mp.boundaries(clr), truth, tolerance_bp=5 * clr.binsize
        ).shared
        low, high = pairs["position_low"], pairs["position_high"]
        return [
            name,
            pairs["position_b"].between(low, high).mean(),
            f"{(high - low).mean() / clr.binsize:.1f}",
        ]

    rows, deep = [], load(DEEP)
    for depth in (5, 20, 100):
        clr, truth = mp.simulate.hic_cooler(scratch / "map.cool", depth=depth)
        rows.append(row(f"Simulated, depth {depth}", rebalanced(clr), truth))
    for share in (0.2, 0.03, 0.01):
        rows.append(
            row(
                f"chr20, {share:.0%} of reads",
                thinned(deep, scratch / "thin.cool", share),
                mp.boundaries(deep),
            )
        )
    return markdown(["Map", "Hold the position", "Mean width, bins"], rows)


def sides(scratch):
    motifs, rows = read_sites(STRANDED), []
    for name in (DEEP, CHR21):
        clr = load(name)
        calls = mp.boundaries(clr).dropna()
        forward, reverse = (gaps(calls, motifs[motifs["strand"] == s]) <= clr.binsize for s in "+-")
        lean = calls["statistic_right"] - calls["statistic_left"]
        a, b = lean[forward & ~reverse], lean[reverse & ~forward]
        rows.append(
            [clr.chromnames[0], len(a), len(b), mannwhitneyu(a, b).statistic / len(a) / len(b)]
        )
    return markdown(
        ["GM12878", "On a forward motif", "On a reverse one", "Area under the curve"], rows
    )


FINE_MAPS = {  # with the factor by which each is coarsened
    "Runx1, 2 kb": ("runx1_tiledc_esc_wt_2kb", 5),
    "IMR90 FOXP1, 5 kb": ("imr90_rao_foxp1_5kb", 4),
    "GM12878 chr21, 10 kb": (CHR21, 4),
    "Mouse chr19, 10 kb": ("mouse_dm_chr19_10kb", 5),
    "Yeast chrII, 1 kb": ("yeast_wt_chr2_1kb", 3),
}


def far_reaching_agreement(fine, wide):
    """Return the F1 between our major boundaries on a map and on the same reads in wider bins."""
    return our_major_agreement(fine, wide).f1


def across_bin_sizes(scratch):
    """Tabulate how well each caller's major boundaries agree between two bin sizes."""
    rows, ours, theirs = [], [], []
    for title, (name, factor) in FINE_MAPS.items():
        fine = load(name)
        wide = coarsened(fine, scratch / f"{name}.cool", factor)
        rows.append([title, f"{wide.binsize // 1000} kb"])
        ours.append(our_major_agreement(fine, wide))
        theirs.append(insulation_major_agreement(fine, wide))

    all_ours = pooled(ours)
    all_theirs = pooled_by_setting(theirs)
    best = best_setting(all_theirs)
    for row, our_agreement, by_threshold in zip(rows, ours, theirs, strict=True):
        row += [our_agreement, by_threshold[best]]
    rows.append(["**All**", "", all_ours, all_theirs[best]])

    with_most_calls = max(all_theirs, key=lambda threshold: all_theirs[threshold].n_calls)
    return markdown(["Map", "Coarsened to", "Ours", f"Insulation, threshold {best}"], rows) + (
        f"\n\nAt {with_most_calls}, the threshold that gives it the most calls, insulation gets "
        f"{all_theirs[with_most_calls]} over all maps. "
        f"Its default threshold gives {all_theirs['default']}."
    )


def our_major_agreement(fine, wide):
    """Return the agreement of our major boundaries at two bin sizes."""
    reach_bp = MAJOR_WINDOW_BINS * wide.binsize
    calls = (mp.boundaries(clr, min_reach_bp=reach_bp) for clr in (fine, wide))
    return agreement(*calls, 3 * wide.binsize // 2)


def insulation_major_agreement(fine, wide):
    """Return the agreement of insulation's major boundaries at two bin sizes, by threshold."""
    window_bp = MAJOR_WINDOW_BINS * wide.binsize
    calls = (
        calls_by_threshold(cooltools.insulation(clr, [window_bp], ignore_diags=2), window_bp)
        for clr in (fine, wide)
    )
    return agreement_by_setting(*calls, 3 * wide.binsize // 2)
