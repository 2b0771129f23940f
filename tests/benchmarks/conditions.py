"""The tests of change, on simulated and real maps."""

from unittest import mock

import numpy as np
import pandas as pd
from accuracy import (
    DEEP,
    GM12878,
    IMR90,
    PRIMARY,
    REPLICATE,
    gaps,
    insulation_sets,
    load,
    read_sites,
)
from maps import BIN, Experiment, Template, halves, rebalanced, thinned
from pages import markdown

import muchpoint_hic as mp


def degron():
    return [
        [load(f"mesc_ctcfaid_{name}_rep{k}_40kb_norm") for k in (1, 2)]
        for name in ("ctrl", "auxin")
    ]


def cell_types():
    return [[load(f"dixon_{c}_rep{k}_chr12_40kb") for k in (1, 2)] for c in ("hesc", "imr90")]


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
        with mock.patch("muchpoint_hic.engine.comparisons.read_background_share", return_value=0.0):
            plain = mp.differential_boundaries(a, b).attrs["shift"]
        rows.append([name, *outcome(a, b), f"{plain:.2f}"])
    return markdown(["In b", *OUTCOME, "Shift, uncorrected"], rows)


def domain_score(rows, wanted):
    close = np.abs(rows[["start", "end"]].to_numpy()[:, None] - wanted).max(axis=2) <= 2 * BIN
    return close.any(axis=0).mean(), (~close.any(axis=1)).sum() / max(1, len(rows))


def design_trial(made):
    def changed(table):
        return table[table["is_differential"]]

    donors = [made.donor() for _ in range(4)]
    a, b = ([made.sample(share, donor) for donor in donors] for share in (1, 0.6))
    course = {share: made.samples(2, share) for share in (1, 0.75, 0.5, 0.25)}
    series = mp.varying_boundaries(course, ordered=True)
    merged = changed(mp.differential_domains(course[1], made.samples(2, 0)))
    listed = pd.DataFrame({"chrom": "chr1", "start": made.edges[:-1], "end": made.edges[1:]})
    listed[["start", "end"]] *= BIN
    richer = {
        fold: mp.differential_domains(course[1], made.samples(2, enrichment=fold), domain_df=listed)
        for fold in (1.4, 2, 4)
    }
    rich = listed.loc[made.is_chosen[:-1], ["start", "end"]].to_numpy()
    lone = mp.varying_boundaries({share: samples[0] for share, samples in course.items()})
    return {
        "4 donors, `paired=True`": made.score(
            changed(mp.differential_boundaries(a, b, paired=True))
        ),
        "The same, unpaired": made.score(changed(mp.differential_boundaries(a, b))),
        "4 times, 2 replicates: any change": made.score(changed(series)),
        "The same: `trend` is falling": made.score(series[series["trend"] == "falling"]),
        "4 times, no replicates": made.score(changed(lone)),
        "Domains merged, 2 against 2": domain_score(
            merged.query("change == 'merged'"), made.joined
        ),
        **{
            f"Given domains {fold} times as rich": domain_score(changed(table), rich)
            for fold, table in richer.items()
        },
    }


def designs(scratch, n_seeds=6):
    trials = [design_trial(Experiment(scratch, seed, n=5000)) for seed in range(n_seeds)]
    rows = [[name, *np.mean([t[name] for t in trials], axis=0).tolist()] for name in trials[0]]
    return markdown(["Design", "Found", "False"], rows)


def real_replicates(scratch):
    hesc, imr90 = cell_types()
    pairs = {
        "GM12878 chr22": ([load(PRIMARY)], [load(REPLICATE)]),
        "Controls of the degron": [[clr] for clr in degron()[0]],
        "hESC chr12": (hesc[:1], hesc[1:]),
        "IMR90 chr12": (imr90[:1], imr90[1:]),
        "Both, first replicates against second": list(zip(hesc, imr90, strict=True)),
    }
    rows = []
    for name, (a, b) in pairs.items():
        tables = (
            mp.varying_boundaries({"a": a, "b": b}),
            mp.differential_boundaries(a, b, paired=True) if len(a) > 1 else None,
            mp.differential_domains(a, b),
        )
        rows.append(
            [
                name,
                *("" if t is None else f"{t['is_differential'].sum()} of {len(t)}" for t in tables),
            ]
        )
    return markdown(
        ["Replicates", "`varying_boundaries`", "Paired", "`differential_domains`"], rows
    )


def worms():
    return [load(f"worm_{name}_chrX_10kb_norm") for name in ("wt", "sdc2")]


def rex_sites(scratch):
    changed = mp.differential_boundaries(*worms()).query("is_differential")
    at_rex = gaps(changed, read_sites("truth/worm_ce10_rex_top17.bed")) <= 30_000
    hits = changed[at_rex & changed["change"].isin(["lost", "weaker"])]
    return (
        f"At the defaults, {len(changed)} boundaries change, and {len(hits)} of them are weaker or "
        "lost within 30 kb of one of the 17 strongest rex sites. Those changes are clearest at "
        f"windows of {hits['scale_bp'].min() // 1000} to {hits['scale_bp'].max() // 1000} kb."
    )


def cohesin_course():
    times = 20, 40, 60, 180
    return {f"{t} min": load(f"hct116_withdrawal_{t:03}min_chr22_50kb") for t in times}


def time_courses(scratch):
    stages = enumerate(("B", "Ba", "D2", "D4", "D6", "D8", "PSC"))
    courses = {
        "Cohesin returning, chr22": cohesin_course(),
        "Reprogramming, Sox2": {name: load(f"mouse_sox2_{k}_{name}_5kb") for k, name in stages},
    }
    rows, kinds = [], ("rising", "falling", "other")
    for name, course in courses.items():
        trends = mp.varying_boundaries(course, ordered=True)["trend"]
        rows.append([name, len(course), len(trends), *((trends == kind).sum() for kind in kinds)])
    return markdown(["Course", "Times", "Boundaries", "Rising", "Falling", "Other"], rows)
