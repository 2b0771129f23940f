"""How well nested domains match planted, published and visible ones.

The functions that take `scratch`, a temporary folder, each return one block of docs/benchmarks.md.
"""

import pandas as pd
from accuracy import CHR21, DEEP, PRIMARY, REPLICATE, load
from maps import domain_f1, planted_tree, rebalanced, share_found, thinned
from pages import markdown, public

import muchpoint_hic as mp

PLANTED_MAPS = {
    "Planted, nested": {"n": 8000, "depth": 20, "compartments": 1.2},
    "Planted, nested, at 1 kb": {"n": 20_000, "depth": 3, "binsize": 1000, "unit": 6},
}


def nested_domains(scratch):
    """Tabulate the F1 of nested and of flat domains against the truth, Arrowhead or another map."""
    rows = []
    for title, options in PLANTED_MAPS.items():
        clr, truth = planted_tree(scratch / "map.cool", **options)
        tolerance = 5000 if clr.binsize == 1000 else clr.binsize
        scores = [domain_f1(table, truth, tolerance) for table in both(rebalanced(clr))]
        rows.append([title, *scores])

    arrowhead = pd.read_table(public("truth/gm12878_hg19_arrowhead.bed"), header=None)
    for clr in map(load, (DEEP, CHR21)):
        chrom = clr.chromnames[0]
        published = arrowhead.loc[arrowhead[0] == chrom, [1, 2]].to_numpy()
        scores = [domain_f1(table, published, clr.binsize) for table in both(clr)]
        rows.append([f"{chrom} against Arrowhead", *scores])

    pairs = {"chr22, two replicates": (load(PRIMARY), load(REPLICATE))}
    for seed in range(3):
        shallow = thinned(load(DEEP), scratch / f"{seed}.cool", 0.2, seed)
        pairs[f"chr20, all reads and 20%, draw {seed + 1}"] = load(DEEP), shallow
    for title, (a, b) in pairs.items():
        scores = [domain_f1(*tables, a.binsize) for tables in zip(both(a), both(b), strict=True)]
        rows.append([title, *scores])
    return markdown(["Comparison", "Nested", "Flat"], rows)


def visible_domains(scratch):
    """Tabulate how many of the visible domains, inner ones too, the nested domains match."""
    rows = [
        [f"`{name}`", n_visible, round(n_visible * share)]
        for name, (n_visible, share) in visible_shares().items()
    ]
    rows.append(["**All**", sum(row[1] for row in rows), sum(row[2] for row in rows)])
    return markdown(["Map", "Visible", "Found"], rows)


def false_parents(scratch, n_seeds=5):
    """Tabulate the parents that are listed on maps whose planted domains are all flat."""
    rows = []
    for depth, compartments in ((20, 1.0), (20, 1.2), (500, 1.0), (500, 1.5)):
        options = {"depth": depth, "parts": 1, "compartments": compartments}
        n_domains = 0
        n_parents = 0
        for seed in range(n_seeds):
            clr, _ = planted_tree(scratch / "map.cool", seed=seed, **options)
            tree = mp.domains(rebalanced(clr), nested=True)
            n_domains += len(tree)
            n_parents += tree["domain_id"].isin(tree["parent_id"]).sum()
        rows.append([depth, f"{compartments:.1f}", n_domains, n_parents])
    return markdown(["Depth", "Fold of the compartments", "Domains", "False parents"], rows)


def both(clr):
    """Return a map's nested domains without the gaps, and its flat domains."""
    return mp.domains(clr, nested=True).query("~is_gap"), mp.domains(clr)


def visible_shares():
    """Return for each map the number of its visible domains, and the share that is found."""
    shares = {}
    for name, visible in pd.read_table(public("truth/visible_domains.tsv")).groupby("map"):
        nested, _ = both(load(name))
        shares[name] = len(visible), share_found(visible[["start", "end"]].to_numpy(), nested)
    return shares
