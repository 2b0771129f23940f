"""Differential boundaries, on simulated and real maps."""

from unittest import mock

import numpy as np
import pandas as pd
from accuracy import DEEP, GM12878, IMR90, PRIMARY, REPLICATE, insulation_sets, load
from maps import Template, halves, rebalanced, thinned
from pages import markdown

import muchpoint_hic as mp


def degron():
    return [
        [load(f"mesc_ctcfaid_{name}_rep{k}_40kb_norm") for k in (1, 2)]
        for name in ("ctrl", "auxin")
    ]


def removed_boundaries(scratch, n_seeds=8):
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
    a, removed = (
        [rebalanced(s.clr) for s in first],
        first[0].boundaries.sample(frac=0.2, random_state=seed),
    )
    b = [
        rebalanced(
            mp.simulate.hic_cooler(
                scratch / f"b{k}.cool", replicate=count + k, without=removed, **options
            ).clr
        )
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


def outcome(a, b):
    absolute, relative = (mp.differential_boundaries(a, b, relative=r) for r in (False, True))
    rows, shift = absolute.query("is_boundary_a"), "{shift:.2f} ({shift_low:.2f}-{shift_high:.2f})"
    return [
        len(rows),
        rows["change"].isin(["weaker", "lost"]).mean(),
        rows["change"].isin(["stronger", "gained"]).mean(),
        shift.format(**absolute.attrs),
        relative.query("is_boundary_a")["is_differential"].mean(),
    ]


OUTCOME = ["Boundaries of a", "Weaker or lost", "Stronger", "Common shift", "Changed, relative"]


def real_differences(scratch):
    (a, b), (controls, treated) = halves(load(DEEP), scratch), degron()
    pairs = {
        "Two halves of chr20": (a, b),
        "The same, one thinned tenfold": (a, thinned(b, scratch / "thin.cool", 0.1)),
        "Two replicates of chr22": (load(PRIMARY), load(REPLICATE)),
        "Two controls of the degron": controls,
        "CTCF degron, 2 against 2": (controls, treated),
        "Cohesin back for 180 against 20 min": [
            load(f"hct116_withdrawal_{t}min_chr22_50kb") for t in ("180", "020")
        ],
        "GM12878 against IMR90": (load(GM12878), load(IMR90)),
    }
    return markdown(["Pair", *OUTCOME], [[name, *outcome(*pair)] for name, pair in pairs.items()])


def common_shifts(scratch):
    template = Template(load(DEEP))
    a = template.draw(scratch / "a.cool", 0, structure=1)
    cases = {
        "Every boundary halved": {"structure": 0.5},
        "10% random ligations": {"structure": 1, "ligations": 0.1},
        "30% random ligations": {"structure": 1, "ligations": 0.3},
        "30% of reads that keep the decay but no structure": {"structure": 0.7},
    }
    rows = []
    for name, options in cases.items():
        b = template.draw(scratch / "b.cool", 1, **options)
        with mock.patch("muchpoint_hic.api.differential.read_background", return_value=0.0):
            plain = mp.differential_boundaries(a, b).attrs["shift"]
        rows.append([name, *outcome(a, b), f"{plain:.2f}"])
    return markdown(["In b", *OUTCOME, "Shift, uncorrected"], rows)
