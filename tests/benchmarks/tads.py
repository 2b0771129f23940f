"""How often TADs recur in a second map, and how many visible domains they match.

Each measure is also taken of the domains between the boundaries of `cooltools.insulation`. The
shares are pooled over all TADs, so that a short map has no more weight than its few TADs give it.
The functions that take `scratch`, a temporary folder, each return one block of docs/benchmarks.md.
"""

import cooltools
import numpy as np
import pandas as pd
from accuracy import CHR21, DEEP, PRIMARY, REPLICATE, load
from maps import coarsened, halves
from matplotlib.figure import Figure
from pages import DOCS, markdown, public

import muchpoint_hic as mp

REPLICATES = {
    "GM12878 chr22, 50 kb": (PRIMARY, REPLICATE),
    "IMR90 chr12, 40 kb": ("dixon_imr90_rep1_chr12_40kb", "dixon_imr90_rep2_chr12_40kb"),
    "hESC chr12, 40 kb": ("dixon_hesc_rep1_chr12_40kb", "dixon_hesc_rep2_chr12_40kb"),
    "Mouse ESC, 40 kb": ("mesc_ctcfaid_ctrl_rep1_40kb_norm", "mesc_ctcfaid_ctrl_rep2_40kb_norm"),
    "Runx1, 2 kb": ("runx1_tiledc_esc_p2ko_rep1_2kb", "runx1_tiledc_esc_p2ko_rep2_2kb"),
}

# These maps have no replicate, so their reads are split at random into two halves.
SPLIT_MAPS = {
    "GM12878 chr20, 25 kb, halves": DEEP,
    "GM12878 chr21, 10 kb, halves": CHR21,
}

# Each of these maps is compared with itself in bins that are wider by the given factor.
COARSENED_MAPS = {
    "Runx1, 2 and 10 kb": ("runx1_tiledc_esc_wt_2kb", 5),
    "GM12878 chr21, 10 and 40 kb": (CHR21, 4),
    "Mouse chr19, 10 and 40 kb": ("mouse_dm_chr19_10kb", 4),
    "GM12878 chr20, 25 and 50 kb": (DEEP, 2),
}

# This window is a whole number of bins, and at least four, on every map here.
INSULATION_WINDOW_BP = 200_000

# The default threshold of cooltools is set anew for each map, so it would differ within a pair.
INSULATION_THRESHOLD = 0.4

# A longer stretch between two of insulation's boundaries does not count as a domain.
LONGEST_INSULATION_DOMAIN_BP = 3_000_000

# The ends of two matching domains may always differ by this many bins.
TOLERANCE_BINS = 2

# The ends of a TAD that recurs may differ by this share of its length, if that is more.
RECURRENCE_TOLERANCE = 0.05

# The share is larger for a visible domain, whose ends are known only roughly.
VISIBLE_TOLERANCE = 0.08


def tads_in_replicates(scratch):
    """Tabulate how often TADs recur in a replicate."""
    return recurrence_table(replicate_pairs(scratch))


def tads_across_bin_sizes(scratch):
    """Tabulate how often TADs recur between a map and the same reads in wider bins."""
    pairs = {
        title: (load(name), coarsened(load(name), scratch / f"{name}.cool", factor))
        for title, (name, factor) in COARSENED_MAPS.items()
    }
    return recurrence_table(pairs)


def visible_tads(scratch):
    """Tabulate how many of the outermost visible domains each caller matches."""
    rows = []
    for name, visible in pd.read_table(public("truth/visible_domains.tsv")).groupby("map"):
        clr = load(name)
        wanted = outermost(visible)
        n_matched = [
            int(has_match(wanted, caller(clr), clr.binsize, VISIBLE_TOLERANCE).sum())
            for caller in (mp.tads, insulation_domains)
        ]
        rows.append([f"`{name}`", len(wanted), *n_matched])
    totals = np.sum([row[1:] for row in rows], axis=0)
    rows.append(["**All**", *totals])
    return markdown(["Map", "Visible", "Ours", "Insulation"], rows)


def tads_in_shifted_views(scratch):
    """Tabulate how many TADs keep their ends when the view starts seven bins later."""
    rows = []
    for name in (CHR21, "runx1_tiledc_esc_wt_2kb", "fly_kc167_chrX_5kb"):
        clr = load(name)
        first_unmasked = clr.bins()[:].dropna().iloc[0]
        whole, shifted = (
            mp.tads(clr, f"{first_unmasked.chrom}:{first_unmasked.start + shift * clr.binsize}-")
            for shift in (0, 7)
        )
        unchanged = whole.merge(shifted, on=["chrom", "start", "end"])
        rows.append([f"`{name}`", len(whole), len(unchanged)])
    return markdown(["Map", "TADs", "With the very same ends"], rows)


def support(scratch):
    """Tabulate how often TADs recur in a replicate, by their support."""
    pairs = replicate_pairs(scratch).values()
    tads = pd.concat([domains_of_pair(mp.tads, pair) for pair in pairs], ignore_index=True)
    ranges = pd.cut(tads["support"], [0, 0.2, 0.4, 0.6, 0.8, 0.9, 1], include_lowest=True)
    # pandas starts the lowest range just under zero, which would be printed as -0.0.
    rows = [
        [f"{abs(limits.left):.1f} to {limits.right:.1f}", len(group), group["recurs"].mean()]
        for limits, group in tads.groupby(ranges, observed=True)
    ]
    return markdown(["Support", "TADs", "Share that recurs"], rows)


def one_locus(scratch):
    """Draw the TADs of one locus in two replicates and at two bin sizes, and link the picture."""
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    names = REPLICATES["IMR90 chr12, 40 kb"]
    for number, (name, axes) in enumerate(zip(names, figure.subplots(2, 2).T, strict=True), 1):
        maps = load(name), coarsened(load(name), scratch / f"{name}.cool", 2)
        for clr, ax in zip(maps, axes, strict=True):
            options = {"domain_df": mp.tads(clr), "depth_bp": 3_000_000, "colorbar": False}
            mp.plotting.plot_region(clr, "chr12:64M-72M", ax=ax, **options)
            ax.set_title(f"IMR90, replicate {number}, {clr.binsize // 1000} kb")
    figure.savefig(DOCS / "images/tads.png", dpi=100)
    return "![The TADs of one locus, in two replicates and at two bin sizes](images/tads.png)"


def replicate_pairs(scratch):
    """Return the pairs of replicates and of halves, by their titles."""
    pairs = {title: (load(a), load(b)) for title, (a, b) in REPLICATES.items()}
    for title, name in SPLIT_MAPS.items():
        folder = scratch / name
        folder.mkdir()
        pairs[title] = halves(load(name), folder)
    return pairs


def recurrence_table(pairs):
    """Tabulate both callers' shares of domains that recur, in each pair and in all together."""
    ours = [domains_of_pair(mp.tads, pair) for pair in pairs.values()]
    theirs = [domains_of_pair(insulation_domains, pair) for pair in pairs.values()]
    rows = [recurrence_row(*cells) for cells in zip(pairs, ours, theirs, strict=True)]
    rows.append(recurrence_row("**All**", pd.concat(ours), pd.concat(theirs)))
    header = ["Pair", "Our TADs", "Share that recurs", "Insulation's domains", "Share that recurs"]
    return markdown(header, rows)


def recurrence_row(title, ours, theirs):
    return [title, len(ours), ours["recurs"].mean(), len(theirs), theirs["recurs"].mean()]


def domains_of_pair(caller, pair):
    """Return the domains of both maps, with `recurs` true for those that the other map has too."""
    binsize = max(clr.binsize for clr in pair)
    a, b = (caller(clr) for clr in pair)
    tables = [
        domains.assign(recurs=has_match(domains, others, binsize, RECURRENCE_TOLERANCE))
        for domains, others in ((a, b), (b, a))
    ]
    return pd.concat(tables, ignore_index=True)


def insulation_domains(clr):
    """Return the stretches from the middle of each of insulation's boundary bins to the next."""
    table = cooltools.insulation(
        clr, [INSULATION_WINDOW_BP], ignore_diags=2, threshold=INSULATION_THRESHOLD
    )
    boundaries = table[table[f"is_boundary_{INSULATION_WINDOW_BP}"]]
    chroms = boundaries["chrom"].to_numpy(str)
    middles = (boundaries["start"] + boundaries["end"]).to_numpy() // 2
    stretches = pd.DataFrame({"chrom": chroms[:-1], "start": middles[:-1], "end": middles[1:]})
    is_on_one_chrom = chroms[:-1] == chroms[1:]
    is_short_enough = np.diff(middles) <= LONGEST_INSULATION_DOMAIN_BP
    return stretches[is_on_one_chrom & is_short_enough]


def has_match(domains, others, binsize, length_share):
    """Tell for each domain whether one of the others has both of its ends, within the tolerance.

    The tolerance is the larger of `TOLERANCE_BINS` bins and `length_share` of the domain's length.
    """
    is_matched = []
    for domain in domains.itertuples():
        tolerance = max(TOLERANCE_BINS * binsize, length_share * (domain.end - domain.start))
        on_chrom = others[others["chrom"] == domain.chrom]
        has_same_start = (on_chrom["start"] - domain.start).abs() <= tolerance
        has_same_end = (on_chrom["end"] - domain.end).abs() <= tolerance
        is_matched.append((has_same_start & has_same_end).any())
    return np.array(is_matched, dtype=bool)


def outermost(domains):
    """Return those of one chromosome's domains that lie inside no other."""
    starts = domains["start"].to_numpy()
    ends = domains["end"].to_numpy()
    # Entry [i, j] tells whether domain i lies inside domain j.
    is_inside = (starts[:, None] >= starts) & (ends[:, None] <= ends)
    np.fill_diagonal(is_inside, False)
    return domains[~is_inside.any(axis=1)]
