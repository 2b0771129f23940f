"""Error rates on simulated maps, balanced as users balance them."""

import warnings

import numpy as np
import protocols
from accuracy import CHR21, DEEP, PRIMARY, load
from maps import BIN, EMPTY_MAPS, Template, empty_cooler, normalised, rearranged, rebalanced
from pages import markdown

import muchpoint_hic as mp


def share_with_a_call(table, n_regions):
    return table.query("is_boundary")["chrom"].nunique() / n_regions


SETTINGS = ["Defaults", "40-bin window", "Omnibus", "No weights", "Normalised by source"]


def in_every_setting(clr, scratch):
    yield mp.boundaries(clr)
    yield mp.boundaries(clr, window_bp=40 * clr.binsize)
    yield mp.boundaries(clr, test="omnibus")
    yield mp.boundaries(clr, clr_weight_name=None)
    yield mp.boundaries(normalised(clr, scratch / "normalised.cool"))


def empty_maps(scratch, n_regions=200):
    rows = []
    for name, recipe in EMPTY_MAPS.items():
        clr = rebalanced(
            empty_cooler(scratch / "empty.cool", recipe, n_regions, seed=1, diagonals=64), min_nnz=1
        )
        rows.append(
            [
                name.capitalize(),
                *(share_with_a_call(t, n_regions) for t in in_every_setting(clr, scratch)),
            ]
        )
    return markdown(["Map", *SETTINGS], rows)


def empty_real_maps(scratch, n_draws=25):
    cases = {
        "GM12878 chr20, 5% of reads": (DEEP, 0.05),
        "GM12878 chr21": (CHR21, 1),
        "GM12878 chr22": (PRIMARY, 1),
        "Fly BG3 chr3R": ("fly_bg3_20cells_pooled_10kb", 1),
        "Yeast chrII": ("yeast_wt_chr2_1kb", 1),
        "E. coli": ("ecoli_wt_5kb", 1),
    }
    rows = []
    for name, (source, depth) in cases.items():
        template = Template(load(source))
        draws = (
            template.draw(scratch / "empty.cool", seed, depth=depth) for seed in range(n_draws)
        )
        rows.append(
            [
                name,
                *np.mean(
                    [[len(t) > 0 for t in in_every_setting(clr, scratch)] for clr in draws], axis=0
                ).tolist(),
            ]
        )
    rows.append(["**All**", *np.mean([row[1:] for row in rows], axis=0).tolist()])
    return markdown(["Drawn from", *SETTINGS], rows)


def false_discoveries(scratch):
    rows = []
    for depth in (3, 10, 100, 1000):
        genome = {f"chr{k}": 2000 * BIN for k in range(10)}
        clr, truth = mp.simulate.hic_cooler(
            scratch / "map.cool", chromsizes=genome, depth=depth, reach_bp=100 * BIN
        )
        calls = mp.boundaries(rebalanced(clr))
        near, loose = (mp.compare_boundaries(calls, truth, tolerance_bp=k * BIN) for k in (1, 5))
        rows.append(
            [
                depth,
                int(calls["scale_bp"].median()) // BIN,
                len(calls),
                near.recall,
                1 - near.precision,
                1 - loose.precision,
            ]
        )
    header = [
        "Depth",
        "Median scale, bins",
        "Calls",
        "Recall, 1 bin",
        "False, 1 bin",
        "False, 5 bins",
    ]
    return markdown(header, rows)


def empty_blocks(scratch, n_regions=50):
    rows = []
    for name in ("deep", "coverage in patches", "sparse"):
        recipe = (150, *EMPTY_MAPS[name][1:])
        clr = rebalanced(
            empty_cooler(scratch / "empty.cool", recipe, n_regions, seed=1, diagonals=150)
        )
        tables = (
            mp.block_boundaries(c, n_boundaries=count, verbose=False)
            for c in (clr, normalised(clr, scratch / "normalised.cool"))
            for count in (1, 15)
        )
        rows.append([name.capitalize(), *(share_with_a_call(table, n_regions) for table in tables)])
    return markdown(["Map", "ICE: L = 1", "L = 15", "Normalised by source: L = 1", "L = 15"], rows)


def drifting(path, drift, depth, seed=0):
    """6,000 bins with no boundary."""
    options = {"chromsizes": {"chr1": 6000 * BIN}, "domain_bp": 10**12, "reach_bp": 300 * BIN}
    clr, truth = mp.simulate.hic_cooler(path, depth=depth, decay_drift=drift, seed=seed, **options)
    assert truth.empty
    return rebalanced(clr)


def drifting_decay(scratch, n_seeds=5):
    rows = []
    for drift, depth in ((0.1, 100), (0.1, 3000), (0.2, 100), (0.2, 3000)):
        counts = []
        for seed in range(n_seeds):
            clr = drifting(scratch / "drift.cool", drift, depth, seed)
            tables = [
                mp.boundaries(clr, test=test, window_bp=window)
                for test in ("oriented", "omnibus")
                for window in ("auto", 40 * BIN)
            ]
            counts.append([*map(len, tables), (mp.boundary_track(clr)["pvalue"] < 0.05).mean()])
        *calls, share = np.mean(counts, axis=0).tolist()
        rows.append([f"{drift:.1f}", depth, *(f"{n:.1f}" for n in calls), share])
    header = ["Defaults", "40-bin window", "Omnibus", "Omnibus, 40 bins", "Track: p < 0.05"]
    return markdown(["Drift", "Depth", *header], rows)


def other_protocols(scratch, n_seeds=4):
    cases = {
        "Plain Hi-C": (protocols.plain, {}, None),
        "Circular chromosome": (protocols.circular, {}, None),
        "Region capture, no view": (protocols.capture, {}, None),
        "Region capture, probes as the view": (protocols.capture, {}, "chr1:5M-8M"),
        "Phased haplotype": (protocols.haplotype, {}, None),
        "HiChIP": (protocols.hichip, {}, None),
        "Steps in copy number": (protocols.copy_number, {}, None),
        "Reads of 7 fragments, all pairs": (protocols.multiway, {}, None),
        "Reads of 12 fragments, all pairs": (protocols.multiway, {"fragments": 12}, None),
        "Reads of 7 fragments, each fragment once": (protocols.multiway, {"adjacent": True}, None),
        "Lightly smoothed": (protocols.smoothed, {}, None),
    }
    rows = []
    for name, (protocol, options, view) in cases.items():
        totals = np.zeros(3, int)
        for seed in range(n_seeds):
            clr = rebalanced(protocols.draw(protocol, scratch / "map.cool", seed, **options))
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                calls = mp.boundaries(clr, view)
            totals += len(calls), calls["at_coverage_step"].sum(), bool(caught)
        rows.append([name, *totals.tolist()])
    return markdown(["Protocol", "False calls", "With `at_coverage_step`", "Maps warned of"], rows)


def inversions(scratch, n_inversions=8):
    cases = {
        "GM12878 chr20, 25 kb": DEEP,
        "GM12878 chr21, 10 kb": CHR21,
        "Mouse chr19, 10 kb": "mouse_dm_chr19_10kb",
        "IMR90 chr12, 40 kb": "dixon_imr90_rep1_chr12_40kb",
        "Fly Kc167 chrX, 5 kb": "fly_kc167_chrX_5kb",
    }
    rows = []
    for name, source in cases.items():
        clr = load(source)
        unmasked = np.flatnonzero(clr.bins()["weight"][:].notna())
        starts = unmasked[np.linspace(0, len(unmasked), n_inversions + 2).astype(int)[1:-1]]
        order = np.arange(clr.shape[0])
        for start in starts:
            order[start : start + 100] = order[start : start + 100][::-1]
        ends = np.r_[starts, starts + 100] * clr.binsize

        calls = mp.boundaries(rearranged(clr, scratch / "inverted.cool", order))
        marked = calls.query("at_break")
        is_at_end = (marked["start"].to_numpy()[:, None] - 2 * clr.binsize <= ends) & (
            ends <= marked["end"].to_numpy()[:, None] + 2 * clr.binsize
        )
        n_elsewhere = (~is_at_end.any(axis=1)).sum()
        n_before = mp.boundaries(clr)["at_break"].sum()
        rows.append([name, f"{is_at_end.any(axis=0).sum()} of {len(ends)}", n_elsewhere, n_before])
    header = ["Map", "Ends marked", "Other calls marked", "Marked without the inversions"]
    return markdown(header, rows)
