"""What halving and doubling each tuned constant does."""

import sys
from contextlib import ExitStack
from importlib import import_module
from unittest import mock

import numpy as np
import pandas as pd
from accuracy import (
    CHR21,
    CTCF,
    DEEP,
    FINE_MAPS,
    GM12878,
    PRIMARY,
    REPLICATE,
    far_reaching_agreement,
    load,
    on_sites,
    read_sites,
)
from conditions import cell_types, degron, worms
from errors import drifting
from maps import Experiment, coarsened, domain_f1, f1, thinned
from nesting import both, visible_shares
from pages import markdown, public

import muchpoint_hic as mp

# The constants are listed by their module in the core, and by the figures that they can move.
CONSTANTS = {
    ("bands.coverage", "boundaries"): ["FIT_DIAGONALS"],
    ("statistic.scores", "boundaries"): ["MIN_NOISE_SHARE", "BINS_PER_CLASS"],
    ("statistic.windows", "boundaries"): ["TAPER_RATE", "RUN_SHARE"],
    ("statistic.z_scores", "boundaries"): ["MAX_KURTOSIS"],
    ("statistic.strength", "boundaries"): ["_PSEUDO_RATIO"],
    ("boundaries.proposal", "boundaries"): ["BREAK_BONUS"],
    ("boundaries.candidates", "boundaries"): [
        "CLEAR_Z",
        "MIN_STRENGTH",
        "BLUR_DIVISOR",
        "MIN_PEAK_Z",
    ],
    ("boundaries.placement", "boundaries"): [
        "MAX_MOVE",
        "DIP_WEIGHT",
        "STRIPE_WEIGHT",
        "EVIDENCE_TEMPERATURE",
        "NEIGHBOUR_CREDIT",
        "INTERVAL_SQUARED_Z_DROP",
        "INTERVAL_EVIDENCE_DROP",
    ],
    ("domains.tads", "tads"): [
        "LOCAL_EXPECTED_SIZES",
        "BAR_EXPONENT",
        "DISTANCE_OFFSET",
        "CUT_WINDOWS",
        "CUT_WEIGHT",
        "MIN_CUT_STRENGTH",
        "CROWDING_DISTANCE",
        "MIN_TAD_Z",
        "SUPPORT_TEMPERATURE",
    ],
    ("domains.triangles", "domains"): ["SKIPPED_LENGTH_SHARE", "MIN_ERROR"],
    ("domains.flat", "domains"): ["SAME_DOMAIN_SHARE"],
    ("domains.nesting", "domains"): ["GAP_Z", "LONGEST_CHILD"],
    ("bands.band", "changes"): ["_NOISE_MODEL_DIAGONALS", "_MAX_BACKGROUND_SHARE"],
    ("changes.model", "changes"): ["MIN_SPREAD", "MAX_VARIANCE", "_MIN_ITEMS_FOR_PRIOR"],
    ("changes.measures", "changes"): [
        "_NEIGHBOUR_REACH_FACTOR",
        "_MIN_FLANK_BINS",
        "_MIN_DELETED_BINS",
        "_MIN_DELETED_COVERAGE",
    ],
    ("changes.boundary_changes", "trends"): ["MONOTONE_SHARE"],
    ("changes.domain_changes", "changed_domains"): [
        "_SIDE_LEAK_SHARE",
        "GONE_SHARE",
        "_MAIN_REACH_FACTOR",
    ],
    ("changes.tad_changes", "changed_tads"): ["GONE_TAD_SHARE"],
}


class Figures:
    """Each method gives tables, whose rows are compared, and figures of merit."""

    def __init__(self, scratch):
        self.maps = [load(name) for name in (DEEP, CHR21, PRIMARY, GM12878, REPLICATE)]
        self.maps += [thinned(load(DEEP), scratch / f"{s}.cool", s) for s in (0.03, 0.001)]
        self.fine = [
            (load(name), coarsened(load(name), scratch / f"{name}.cool", factor))
            for name, factor in FINE_MAPS.values()
        ]
        self.empty = [drifting(scratch / f"e{depth}.cool", 0.2, depth) for depth in (2, 100, 3000)]
        self.flies = [load("fly_kc167_chrX_5kb"), load("fly_bg3_20cells_pooled_10kb")]
        self.made = Experiment(scratch)
        self.sides = self.made.samples(2), self.made.samples(2, 0.3)

    def boundaries(self):
        tables, sites = [mp.boundaries(clr) for clr in self.maps], read_sites(CTCF)
        on_ctcf = [on_sites(tables[k], sites, self.maps[k].binsize) for k in range(4)]
        pairs = mp.compare_boundaries(tables[5], tables[0], tolerance_bp=125_000).shared
        tables += [mp.boundaries(fine) for fine, _ in self.fine]
        beaf = read_sites("truth/kc167_dm3_beaf32_cp190.bed")
        on_beaf = [on_sites(mp.boundaries(clr), beaf, clr.binsize) for clr in self.flies]
        return [t[["position", "reach_bp", "position_low", "position_high"]] for t in tables], {
            "on CTCF": np.mean(on_ctcf),
            "on BEAF-32": np.mean(on_beaf),
            "replicates": np.mean(
                [f1(tables[2], tables[4], 50_000), f1(tables[0], tables[5], 25_000)]
            ),
            "across bin sizes": np.mean([far_reaching_agreement(*pair) for pair in self.fine]),
            "intervals hold": pairs["position_b"]
            .between(pairs["position_low"], pairs["position_high"])
            .mean(),
            "false calls per 100 bins": sum(len(mp.boundaries(clr)) for clr in self.empty) / 180,
        }

    def tads(self):
        pairs = [self.maps[2:5:2], self.maps[:6:5], *self.fine[:1], *self.fine[2:4]]
        tables = [[mp.tads(clr) for clr in pair] for pair in pairs]
        scores = [
            domain_f1(*tads, 2 * pair[1].binsize) for tads, pair in zip(tables, pairs, strict=True)
        ]
        return [tads[["start", "end"]] for pair in tables for tads in pair], {
            "replicates": np.mean(scores[:2]),
            "across bin sizes": np.mean(scores[2:]),
            "mean support": np.mean([pair[0]["support"].mean() for pair in tables]),
        }

    def trends(self):
        minutes = (20, 40, 60, 180)
        course = {t: load(f"hct116_withdrawal_{t:03}min_chr22_50kb") for t in minutes}
        table = mp.varying_boundaries(course, ordered=True)
        return [table[["position", "trend"]]], {"rising": (table["trend"] == "rising").mean()}

    def changed_domains(self):
        tables = [mp.differential_domains(*pair) for pair in (degron(), self.sides)]
        return [table[["start", "end", "change"]] for table in tables], {
            "degron changed": tables[0]["is_differential"].mean()
        }

    def changed_tads(self):
        tables = [mp.differential_tads(*pair) for pair in (degron(), cell_types())]
        return [table[["start", "end", "change"]] for table in tables], {
            "degron changed": tables[0]["is_differential"].mean()
        }

    def domains(self):
        trees = [both(clr)[0] for clr in (*self.maps[:2], self.fine[0][0])]
        theirs = pd.read_table(public("truth/gm12878_hg19_arrowhead.bed"), header=None)
        counts, shares = np.array(list(visible_shares().values())).T
        return [tree[["start", "end"]] for tree in trees], {
            "visible found": np.average(shares, weights=counts),
            "Arrowhead": domain_f1(
                trees[0], theirs.loc[theirs[0] == "chr20", [1, 2]].to_numpy(), 25_000
            ),
        }

    def changes(self):
        pairs = degron(), worms(), self.sides, self.maps[2:5:2], self.maps[:7:6]
        tables = [mp.differential_boundaries(*pair) for pair in pairs]
        found, false = self.made.score(tables[2].query("is_differential"))
        return [table[["position", "change"]] for table in tables], {
            "degron changed": tables[0]["is_differential"].mean(),
            "worm changed": tables[1]["is_differential"].mean(),
            "planted found": found,
            "planted false": false,
            "replicates changed": tables[3]["is_differential"].mean(),
        }


def with_value(module, name, value, measure):
    """Also in the modules that imported the constant."""
    usual = getattr(module, name)
    with ExitStack() as stack:
        for title, other in list(sys.modules.items()):
            if title.startswith("muchpoint_hic.") and vars(other).get(name) is usual:
                stack.enter_context(mock.patch.object(other, name, value))
        return measure()


def effect(before, after):
    old, new = (
        {(k, *row) for k, table in enumerate(tables) for row in table.itertuples(index=False)}
        for tables, _ in (before, after)
    )
    moves = {name: after[1][name] - figure for name, figure in before[1].items()}
    name = max(moves, key=lambda name: abs(moves[name]))
    figure = f"; {name} {moves[name]:+.2f}" * bool(abs(moves[name]) >= 0.005)
    return f"{len(old ^ new) / (len(old) + len(new)):.1%}{figure}"


def scaled(value, factor):
    if isinstance(value, tuple):
        return tuple(scaled(item, factor) for item in value)
    return type(value)(value * factor)


def constants(scratch):
    figures, rows, usual = Figures(scratch), [], {}
    for (where, kind), names in CONSTANTS.items():
        module, measure = import_module(f"muchpoint_hic.core.{where}"), getattr(figures, kind)
        before = usual[kind] = usual.get(kind) or measure()
        for name in names:
            value = getattr(module, name)
            others = (with_value(module, name, scaled(value, k), measure) for k in (0.5, 2))
            shown = " to ".join(f"{v:.3g}" for v in dict.fromkeys(np.atleast_1d(value)[[0, -1]]))
            rows.append([f"`{name}`", shown, *(effect(before, after) for after in others)])
    return markdown(["Constant", "Value", "Halved", "Doubled"], rows)
