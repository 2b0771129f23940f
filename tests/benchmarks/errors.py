"""Error rates on simulated maps."""

import numpy as np
import pandas as pd
from accuracy import insulation_sets
from maps import BIN, EMPTY_MAPS, empty_cooler, rebalanced, with_counts
from pages import markdown

import muchpoint_hic as mp


def share_with_a_call(table, n_regions):
    return table.query("is_boundary")["chrom"].nunique() / n_regions


def empty_maps(scratch, n_regions=500):
    def shares(clr, **options):
        return [
            share_with_a_call(mp.boundaries(clr, test=test, **options), n_regions)
            for test in ("oriented", "omnibus")
        ]

    rows = []
    for name, recipe in EMPTY_MAPS.items():
        clr = empty_cooler(scratch / "empty.cool", recipe, n_regions, seed=1, diagonals=64)
        exact, bare = shares(clr), shares(clr, clr_weight_name=None)
        rows.append([name.capitalize(), *exact, *shares(rebalanced(clr)), *bare])
    weights = ("True weights", "ICE weights", "No weights")
    return markdown(
        ["Map", *(cell for w in weights for cell in (f"{w}: oriented", "omnibus"))], rows
    )


def false_discoveries(scratch):
    rows = []
    for depth in (3, 10, 100, 1000):
        genome = {f"chr{k}": 2000 * BIN for k in range(20)}
        clr, truth = mp.simulate.hic_cooler(
            scratch / "map.cool", chromsizes=genome, depth=depth, reach_bp=100 * BIN
        )
        calls = mp.boundaries(clr)
        near, loose = (mp.compare_boundaries(calls, truth, tolerance_bp=k * BIN) for k in (1, 5))
        rows.append(
            [
                depth,
                calls["window_bp"][0] // BIN,
                len(calls),
                near.recall,
                1 - near.precision,
                1 - loose.precision,
            ]
        )
    header = ["Depth", "Window, bins", "Calls", "Recall, 1 bin", "False, 1 bin", "False, 5 bins"]
    return markdown(header, rows)


def empty_blocks(scratch, n_regions=100):
    rows = []
    for name in ("deep", "overdispersed", "uneven coverage", "sparse"):
        clr = empty_cooler(
            scratch / "empty.cool", (150, *EMPTY_MAPS[name][1:]), n_regions, seed=1, diagonals=150
        )
        scaled = with_counts(clr, scratch / "scaled.cool", lambda counts: counts * 0.37)
        tables = (
            mp.block_boundaries(c, n_boundaries=count, verbose=False)
            for c in (clr, scaled)
            for count in (1, 15)
        )
        rows.append([name.capitalize(), *(share_with_a_call(table, n_regions) for table in tables)])
    return markdown(["Map", "Counts: L = 1", "L = 15", "Not counts: L = 1", "L = 15"], rows)


def removed_boundaries(scratch, n_seeds=20):
    cases = {
        "1 against 1": (1, 1600, 0.0),
        "1 against 1, a thirtieth of the depth": (1, 53, 0.0),
        "1 against 1, samples vary": (1, 1600, 0.3),
        "2 against 2, samples vary": (2, 1600, 0.3),
        "3 against 3, samples vary": (3, 1600, 0.3),
    }
    rows = []
    for name, (count, depth, spread) in cases.items():
        scores = [
            removal_trial(scratch, count, seed, depth=depth, replicate_sd=spread)
            for seed in range(n_seeds)
        ]
        rows.append([name, *np.mean(scores, axis=0).tolist()])
    return markdown(["Samples", "Ours: found", "false", "Insulation lists: found", "false"], rows)


def removal_trial(scratch, count, seed, **options):
    options |= {
        "chromsizes": {"chr": 62_500_000},
        "binsize": 25_000,
        "reach_bp": 2_500_000,
        "seed": seed,
    }
    first = [
        mp.simulate.hic_cooler(scratch / f"a{k}.cool", replicate=k, **options) for k in range(count)
    ]
    a, removed = [s.clr for s in first], first[0].boundaries.sample(frac=0.2, random_state=seed)
    b = [
        mp.simulate.hic_cooler(
            scratch / f"b{k}.cool", replicate=count + k, without=removed, **options
        ).clr
        for k in range(count)
    ]
    lists = mp.compare_boundaries(
        insulation_sets(a[0])[1], insulation_sets(b[0])[1], tolerance_bp=25_000
    )
    scores = []
    for changed in (
        mp.differential_boundaries(a, b).query("is_differential"),
        pd.concat([lists.only_a, lists.only_b]),
    ):
        result = mp.compare_boundaries(changed, removed, tolerance_bp=25_000)
        scores += [result.recall, (result.n_a - result.n_shared) / max(1, result.n_a)]
    return scores
