"""`differential_tads`, beside simply comparing two lists of TADs."""

from itertools import product

import bioframe
import numpy as np
import pandas as pd
from accuracy import DEEP, PRIMARY, REPLICATE, load
from changed_tads import KINDS, ChangedTads
from conditions import cell_types, degron
from maps import BIN, Template, halves, thinned
from pages import markdown

import muchpoint_hic as mp

# The comparison of lists is tried at each of these tolerances, in bins, and least differences in
# strength.
LIST_SETTINGS = list(product((1, 2, 4, 8), (0.05, 0.1, 0.15, 0.2, 0.3, 0.4)))


def compare_lists(tads_a, tads_b, tolerance_bp, least_difference):
    """Name each group of TADs that overlap by more than the tolerance, from the lists alone."""
    tads = pd.concat([tads_a.assign(side="a"), tads_b.assign(side="b")], ignore_index=True)
    inset = np.minimum(tolerance_bp, tads["end"] - tads["start"] - 1) // 2
    cores = tads[["chrom"]].assign(start=tads["start"] + inset, end=tads["end"] - inset)
    rows = []
    for _, group in tads.groupby(bioframe.cluster(cores, min_dist=None)["cluster"]):
        a, b = (group[group["side"] == side] for side in "ab")
        if a.empty or b.empty:
            change = "gained" if a.empty else "lost"
        elif len(a) != len(b):
            change = "merged" if len(a) > len(b) else "split"
        elif max(np.ptp(group["start"]), np.ptp(group["end"])) > tolerance_bp:
            change = "shifted"
        else:
            difference = b["strength"].item() - a["strength"].item()
            change = "stronger" if difference > 0 else "weaker"
            change = change if abs(difference) > least_difference else "unchanged"
        rows.append([group["start"].min(), group["end"].max(), change])
    return pd.DataFrame(rows, columns=["start", "end", "change"])


def planted_tad_changes(scratch, n_seeds=8):
    depths = {"Both deep": (100, 100), "b at a tenth": (100, 10), "Both at a tenth": (10, 10)}
    rows = []
    for name, (depth_a, depth_b) in depths.items():
        ours, by_setting = 0, dict.fromkeys(LIST_SETTINGS, 0)
        for seed in range(n_seeds):
            made = ChangedTads(scratch, seed, n_of_each_kind=4)
            a, b = made.samples("a", 2, depth_a), made.samples("b", 2, depth_b)
            ours += made.tally(mp.differential_tads(a, b))
            lists = mp.tads(a), mp.tads(b)
            for bins, difference in LIST_SETTINGS:
                by_setting[bins, difference] += made.tally(
                    compare_lists(*lists, bins * BIN, difference)
                )
        best = max(by_setting.values(), key=f1_of_tally)
        for kind in [*KINDS, "all"]:
            cells = [*shares(ours, kind), *shares(best, kind)]
            rows.append([name if kind == KINDS[0] else "", kind, *(f"{x:.2f}" for x in cells)])
    header = ["Ours: found", "misnamed", "false", "Lists: found", "misnamed", "false"]
    return markdown(["Depth", "Change", *header], rows)


def f1_of_tally(tally):
    return 2 * tally["found"].sum() / (tally["true"].sum() + tally["named"].sum())


def shares(tally, kind):
    counts = tally.sum() if kind == "all" else tally.loc[kind]
    named = max(1, counts["named"])
    return counts["found"] / counts["true"], counts["misnamed"] / named, counts["false"] / named


def real_tad_changes(scratch):
    hesc, imr90 = cell_types()
    half_a, half_b = halves(load(DEEP), scratch)
    template = Template(load(DEEP))
    pairs = {
        "Two halves of chr20": (half_a, half_b),
        "The same, one thinned tenfold": (half_a, thinned(half_b, scratch / "thin.cool", 0.1)),
        "Two replicates of chr22": (load(PRIMARY), load(REPLICATE)),
        "Two replicates of hESC chr12": hesc,
        "Two replicates of IMR90 chr12": imr90,
        "Two controls of the degron": degron()[0],
        "chr20, with 70% of its structure in b": (
            template.draw(scratch / "a.cool", 0, structure=1),
            template.draw(scratch / "b.cool", 1, structure=0.7),
        ),
        "CTCF degron, 2 against 2": degron(),
        "hESC against IMR90, 2 against 2": (hesc, imr90),
    }
    rows = []
    for name, (a, b) in pairs.items():
        table = mp.differential_tads(a, b)
        counts = table["change"].value_counts()
        named = ", ".join(f"{counts[kind]} {kind}" for kind in KINDS if kind in counts)
        binsize = table.attrs["provenance"]["binsize"]
        listed = compare_lists(mp.tads(a), mp.tads(b), 4 * binsize, np.inf)["change"]
        differing = f"{(listed != 'unchanged').sum()} of {len(listed)}"
        rows.append([name, differing, len(table), named or "none"])
    return markdown(["Pair", "Lists differ", "Our rows", "Our changes"], rows)
