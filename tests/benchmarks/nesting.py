"""Nested domains against planted and published ones."""

import pandas as pd
from accuracy import CHR21, DEEP, PRIMARY, REPLICATE, load
from maps import domain_f1, planted_tree, rebalanced, share_found, thinned
from pages import markdown, public

import muchpoint_hic as mp


def both(clr):
    return mp.domains(clr, nested=True).query("~is_gap"), mp.domains(clr)


def nested_domains(scratch):
    rows = []
    for name, options in {
        "Planted, nested": {"n": 8000, "depth": 20, "compartments": 1.2},
        "Planted, nested, at 1 kb": {"n": 20_000, "depth": 3, "binsize": 1000, "unit": 6},
    }.items():
        clr, truth = planted_tree(scratch / "map.cool", **options)
        tolerance = 5000 if clr.binsize == 1000 else clr.binsize
        rows.append(
            [name, *(domain_f1(table, truth, tolerance) for table in both(rebalanced(clr)))]
        )
    arrowhead = pd.read_table(public("truth/gm12878_hg19_arrowhead.bed"), header=None)
    for clr in map(load, (DEEP, CHR21)):
        theirs = arrowhead.loc[arrowhead[0] == clr.chromnames[0], [1, 2]].to_numpy()
        rows.append(
            [
                f"{clr.chromnames[0]} against Arrowhead",
                *(domain_f1(t, theirs, clr.binsize) for t in both(clr)),
            ]
        )
    pairs = {"chr22, two replicates": (load(PRIMARY), load(REPLICATE))}
    for seed in range(3):
        pairs[f"chr20, all reads and 20%, draw {seed + 1}"] = (
            load(DEEP),
            thinned(load(DEEP), scratch / f"{seed}.cool", 0.2, seed),
        )
    for name, (a, b) in pairs.items():
        rows.append(
            [name, *(domain_f1(x, y, a.binsize) for x, y in zip(both(a), both(b), strict=True))]
        )
    return markdown(["Comparison", "Nested", "Flat"], rows)


def false_parents(scratch, n_seeds=5):
    rows = []
    for depth, compartments in ((20, 1.0), (20, 1.2), (500, 1.0), (500, 1.5)):
        options = {"depth": depth, "parts": 1, "compartments": compartments}
        maps = (
            planted_tree(scratch / "map.cool", seed=seed, **options)[0] for seed in range(n_seeds)
        )
        trees = [mp.domains(rebalanced(clr), nested=True) for clr in maps]
        parents = sum(tree["domain_id"].isin(tree["parent_id"]).sum() for tree in trees)
        rows.append([depth, f"{compartments:.1f}", sum(map(len, trees)), parents])
    return markdown(["Depth", "Fold of the compartments", "Domains", "False parents"], rows)


def visible_shares():
    """For each map: the number of visible domains, and the share that is found."""
    table = pd.read_table(public("truth/visible_domains.tsv"))
    return {
        name: (len(rows), share_found(rows[["start", "end"]].to_numpy(), both(load(name))[0]))
        for name, rows in table.groupby("map")
    }


def visible_domains(scratch):
    rows = [[f"`{name}`", n, round(n * share)] for name, (n, share) in visible_shares().items()]
    rows.append(["**All**", *(sum(row[k] for row in rows) for k in (1, 2))])
    return markdown(["Map", "Visible", "Found"], rows)
