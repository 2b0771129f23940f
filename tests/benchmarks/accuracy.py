"""Accuracy on public maps, beside cooltools.insulation."""

import cooler
import cooltools
import numpy as np
import pandas as pd
from maps import f1, halves, thinned
from matplotlib.figure import Figure
from pages import DOCS, markdown, public

import muchpoint_hic as mp

WINDOWS = (3, 5, 10)
RIVALS = [f"Insulation, {k} bins" for k in WINDOWS]
CTCF = "truth/gm12878_hg19_ctcf_cohesin.bed"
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


def on_sites(calls, sites, binsize):
    gaps = [
        np.abs(sites.loc[sites["chrom"] == chrom, "start"] - place).min()
        for chrom, place in zip(calls["chrom"], (calls["start"] + calls["end"]) // 2, strict=True)
    ]
    return float(np.mean(np.array(gaps)[:, None] <= [binsize / 2, binsize]))


def ctcf(scratch):
    sites = pd.read_table(public(CTCF), names=["chrom", "start", "end"])
    maps = {
        "GM12878 chr20, 25 kb": load(DEEP),
        "The same, 3% of reads": thinned(load(DEEP), scratch / "thin.cool", 0.03),
        "GM12878 chr21, 10 kb": load("gm12878_chr21_10kb"),
        "GM12878 chr22, 50 kb": load(PRIMARY),
        "GM12878 part of chr2, 40 kb": load(GM12878),
        "IMR90 part of chr2, 40 kb": load(IMR90),
    }
    rows = []
    for name, clr in maps.items():
        calls = mp.boundaries(clr)
        shares = [
            on_sites(c, sites, clr.binsize) for c in (calls, *insulation_sets(clr, len(calls)))
        ]
        rows.append([name, len(calls), calls["window_bp"][0] // clr.binsize, *shares])
    rows.insert(
        5, ["**Mean of GM12878**", "", "", *np.mean([row[3:] for row in rows[:5]], axis=0).tolist()]
    )
    return markdown(["Map", "Calls", "Window, bins", "Ours", *RIVALS], rows)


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
    return markdown(["Noise", "Ours", *RIVALS], rows)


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
        markdown(["Pair", "Ours", *RIVALS], rows)
        + "\n\nThe consensus of three 1% samples of chr20 agrees with the full map "
        f"at F1 {together:.3f}; the best of the three alone, at {best:.3f}."
    )


def real_differences(scratch):
    a, b = halves(load(DEEP), scratch)
    pairs = {
        "Two halves of chr20": (a, b),
        "The same, one thinned tenfold": (a, thinned(b, scratch / "thin.cool", 0.1)),
        "Two replicates of chr22": (load(PRIMARY), load(REPLICATE)),
        "GM12878 and IMR90": (load(GM12878), load(IMR90)),
    }
    rows = []
    for name, pair in pairs.items():
        changed = mp.differential_boundaries(*pair)["is_differential"]
        lists = mp.compare_boundaries(
            *(insulation_sets(clr)[1] for clr in pair), tolerance_bp=pair[0].binsize
        )
        unique = len(lists.only_a) + len(lists.only_b)
        rows.append(
            [name, f"{changed.sum()} of {len(changed)}", f"{unique} of {unique + lists.n_shared}"]
        )
    return markdown(["Pair", "Differential", "In only one insulation list"], rows)


def picture(scratch):
    clr, figure = load(DEEP), Figure(figsize=(11, 5))
    mp.plotting.plot_region(
        clr,
        "chr20:44M-51M",
        boundary_df=mp.boundaries(clr),
        domain_df=mp.domains(clr),
        track_df=mp.boundary_track(clr),
        insulation_df=cooltools.insulation(clr, [125_000]),
        peaks_df=public(CTCF),
        depth_bp=1_500_000,
        ax=figure.add_subplot(),
    )
    figure.savefig(DOCS / "images/region.png", dpi=100, bbox_inches="tight")
    pair, figure = (load(GM12878), load(IMR90)), Figure(figsize=(11, 4))
    changes = mp.differential_boundaries(*pair)
    mp.plotting.plot_differential(
        *pair,
        "chr2:20M-30M",
        changes,
        labels=("GM12878", "IMR90"),
        depth_bp=2_000_000,
        ax=figure.add_subplot(),
    )
    figure.savefig(DOCS / "images/differential.png", dpi=90, bbox_inches="tight")
    return "![Calls on GM12878 chr20 above insulation and CTCF sites](images/region.png)"
