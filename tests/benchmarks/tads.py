"""Whether TADs come out the same again, beside the domains between insulation's boundaries."""

import cooltools
import numpy as np
import pandas as pd
from accuracy import CHR21, DEEP, PRIMARY, REPLICATE, load
from maps import coarsened, domain_f1, thinned
from matplotlib.figure import Figure
from pages import DOCS, markdown

import muchpoint_hic as mp

REPLICATES = {
    "GM12878 chr22, 50 kb": (PRIMARY, REPLICATE),
    "IMR90 chr12, 40 kb": ("dixon_imr90_rep1_chr12_40kb", "dixon_imr90_rep2_chr12_40kb"),
    "hESC chr12, 40 kb": ("dixon_hesc_rep1_chr12_40kb", "dixon_hesc_rep2_chr12_40kb"),
    "Mouse ESC, 40 kb": ("mesc_ctcfaid_ctrl_rep1_40kb_norm", "mesc_ctcfaid_ctrl_rep2_40kb_norm"),
    "Runx1, 2 kb": ("runx1_tiledc_esc_p2ko_rep1_2kb", "runx1_tiledc_esc_p2ko_rep2_2kb"),
}
COARSER = {
    "Runx1, 2 and 10 kb": ("runx1_tiledc_esc_wt_2kb", 5),
    "GM12878 chr21, 10 and 40 kb": (CHR21, 4),
    "Mouse chr19, 10 and 50 kb": ("mouse_dm_chr19_10kb", 5),
    "GM12878 chr20, 25 and 50 kb": (DEEP, 2),
}


def between_minima(clr, window_bp):
    table = cooltools.insulation(clr, [window_bp], ignore_diags=2)
    starts = table.loc[table[f"is_boundary_{window_bp}"], "start"].to_numpy()
    return pd.DataFrame({"start": starts[:-1], "end": starts[1:]})


def replicate_pairs(scratch):
    pairs = {name: tuple(map(load, names)) for name, names in REPLICATES.items()}
    thin = thinned(load(DEEP), scratch / "thin.cool", 0.1)
    return pairs | {"GM12878 chr20, all reads and 10%": (load(DEEP), thin)}


def agreement(pairs):
    """F1 within two of the wider bins. Insulation's window is ten of them on both maps."""
    rows = []
    for name, (a, b) in pairs.items():
        ours = [mp.tads(clr) for clr in (a, b)]
        theirs = [between_minima(clr, 10 * b.binsize) for clr in (a, b)]
        scores = [domain_f1(*tables, 2 * b.binsize) for tables in (ours, theirs)]
        rows.append([name, f"{len(ours[0])}, {len(ours[1])}", *scores])
    rows.append(["**Mean**", "", *np.mean([row[2:] for row in rows], axis=0)])
    return markdown(["Pair", "TADs", "Ours", "Insulation"], rows)


def tads_in_replicates(scratch):
    return agreement(replicate_pairs(scratch))


def tads_across_bin_sizes(scratch):
    return agreement(
        {
            title: (load(name), coarsened(load(name), scratch / f"{name}.cool", factor))
            for title, (name, factor) in COARSER.items()
        }
    )


def recurring(tads, others, leeway):
    ends, wanted = (table[["start", "end"]].to_numpy() for table in (others, tads))
    return (np.abs(wanted[:, None] - ends).max(axis=2) <= leeway).any(axis=1)


def tads_in_shifted_views(scratch):
    rows = []
    for name in (CHR21, "runx1_tiledc_esc_wt_2kb", "fly_kc167_chrX_5kb"):
        clr = load(name)
        first = clr.bins()[:].dropna().iloc[0]
        whole, later = (
            mp.tads(clr, f"{first.chrom}:{first.start + bins * clr.binsize}-") for bins in (0, 7)
        )
        rows.append([f"`{name}`", len(whole), int(recurring(whole, later, 0).sum())])
    return markdown(["Map", "TADs", "With the very same ends"], rows)


def support(scratch):
    tables = []
    for a, b in replicate_pairs(scratch).values():
        both = mp.tads(a), mp.tads(b)
        tables += [x.assign(recurs=recurring(x, y, 2 * a.binsize)) for x, y in (both, both[::-1])]
    table = pd.concat(tables, ignore_index=True)
    steps = pd.cut(table["support"], [0, 0.2, 0.4, 0.6, 0.8, 0.9, 1], include_lowest=True)
    rows = [
        [f"{abs(step.left):.1f} to {step.right:.1f}", len(group), group["recurs"].mean()]
        for step, group in table.groupby(steps, observed=True)
    ]
    return markdown(["Support", "TADs", "Share that recurs"], rows)


def one_locus(scratch):
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    names = "dixon_imr90_rep1_chr12_40kb", "dixon_imr90_rep2_chr12_40kb"
    for number, (name, axes) in enumerate(zip(names, figure.subplots(2, 2).T, strict=True), 1):
        maps = load(name), coarsened(load(name), scratch / f"{name}.cool", 2)
        for clr, ax in zip(maps, axes, strict=True):
            options = {"domain_df": mp.tads(clr), "depth_bp": 3_000_000, "colorbar": False}
            mp.plotting.plot_region(clr, "chr12:64M-72M", ax=ax, **options)
            ax.set_title(f"IMR90, replicate {number}, {clr.binsize // 1000} kb")
    figure.savefig(DOCS / "images/tads.png", dpi=100)
    return "![The TADs of one locus, in two replicates and at two bin sizes](images/tads.png)"
