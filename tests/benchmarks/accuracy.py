"""Accuracy on public maps, beside cooltools.insulation."""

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
    rows = []
    for noise in (4, 12, 20):
        stem = public(f"simulated/forcato_noise{noise}_sim1")
        clr, truth = (
            cooler.Cooler(f"{stem}.cool"),
            pd.read_table(f"{stem}.truth.bed", names=["chrom", "position", "stop"])[1:],
        )
        rows.append(
            [
                f"{noise}%",
                *(f1(c, truth, clr.binsize) for c in (mp.boundaries(clr), *insulation_sets(clr))),
            ]
        )
    clr, domains = planted_tree(
        scratch / "fine.cool", n=30_000, depth=0.5, parts=1, binsize=1000, unit=6
    )
    truth = pd.DataFrame({"chrom": "chr1", "position": domains[1:, 0]})
    wide = cooltools.insulation(clr, [100_000], ignore_diags=2)
    return markdown(["Noise", "Ours", *INSULATION], rows) + (
        "\n\nOn a simulated 1 kb map with 0.5 reads a pixel on its main diagonal and "
        f"domains of 180-540 kb, F1 within 5 kb is {f1(mp.boundaries(clr), truth, 5000):.3f}; "
        f"insulation at 100 kb gets {f1(wide, truth, 5000):.3f}."
    )


def stability(scratch):
    def agreement(a, b):
        sets = ([mp.boundaries(clr), *insulation_sets(clr)] for clr in (a, b))
        return [f1(x, y, a.binsize) for x, y in zip(*sets, strict=True)]

    deep, rows = load(DEEP), [["chr22, two replicates", *agreement(load(PRIMARY), load(REPLICATE))]]
    for share in (0.2, 0.03):
        draws = [
            agreement(deep, thinned(deep, scratch / "thin.cool", share, seed)) for seed in range(3)
        ]
        rows.append([f"chr20, all reads and {share:.0%}", *np.mean(draws, axis=0).tolist()])
    calls, shallow = (
        mp.boundaries(deep),
        [thinned(deep, scratch / f"{k}.cool", 0.01, k) for k in range(3)],
    )
    best = max(f1(mp.boundaries(one), calls, deep.binsize) for one in shallow)
    together = f1(mp.consensus_boundaries(shallow), calls, deep.binsize)
    return (
        markdown(["Pair", "Ours", *INSULATION], rows)
        + "\n\nThe consensus of three 1% samples of chr20 agrees with the full map "
        f"at F1 {together:.3f}; the best of the three alone, at {best:.3f}."
    )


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
    sets = (mp.boundaries(clr, min_reach_bp=20 * wide.binsize) for clr in (fine, wide))
    return f1(*sets, 3 * wide.binsize // 2)


def across_bin_sizes(scratch):
    rows = []
    for name, (source, factor) in FINE_MAPS.items():
        fine, wide = load(source), coarsened(load(source), scratch / f"{source}.cool", factor)
        tables = (
            cooltools.insulation(c, [20 * wide.binsize], ignore_diags=2) for c in (fine, wide)
        )
        theirs = f1(*tables, 3 * wide.binsize // 2)
        rows.append(
            [name, f"{wide.binsize // 1000} kb", far_reaching_agreement(fine, wide), theirs]
        )
    rows.append(["**Mean**", "", *np.mean([row[2:] for row in rows], axis=0).tolist()])
    return markdown(["Map", "Coarsened to", "Ours", "Insulation"], rows)
