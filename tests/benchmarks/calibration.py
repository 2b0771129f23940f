"""The calibration of the threshold: peaks on empty maps, and false calls against alpha."""

import numpy as np
from maps import BIN, rebalanced
from matplotlib.figure import Figure
from pages import DOCS, markdown
from peaks import KINDS, measured_rate

import muchpoint_hic as mp
from muchpoint_hic.core.boundaries.calling import WINDOW_PEAK_RATES


def peak_rates(scratch, tests=("oriented", "omnibus")):
    rows = []
    for test in tests:
        for window in (None, *WINDOW_PEAK_RATES[test]):
            # The omnibus statistic takes time with the square of its window.
            n_bins = 300_000 if test == "oriented" else 3_000_000 // max(20, window or 50)
            cells, shipped = [], None
            for kind, (_, ignored, _) in KINDS.items():
                if window and window <= ignored:
                    cells.append("")
                    continue
                rate, shipped = measured_rate(kind, test, window, n_bins)
                cells.append(f"{rate:.4f}")
            rows.append([test.capitalize(), window or "Automatic", *cells, f"{shipped:.4f}"])
    return markdown(["Test", "Window, bins", *KINDS, "In use"], rows)


def false_share_by_alpha(scratch):
    alphas, figure = np.array([0.01, 0.02, 0.05, 0.1, 0.15, 0.2]), Figure((8, 3.4), layout="tight")
    false_ax, found_ax = figure.subplots(1, 2)
    genome = {f"chr{k}": 3000 * BIN for k in range(20)}
    for depth in (3, 5, 10, 30, 100):
        options = {"chromsizes": genome, "depth": depth, "reach_bp": 100 * BIN}
        clr, truth = mp.simulate.hic_cooler(scratch / "map.cool", **options)
        candidates = mp.boundaries(rebalanced(clr), keep_candidates=True).assign(is_boundary=True)
        results = [
            mp.compare_boundaries(
                candidates[candidates["qvalue"] <= a], truth, tolerance_bp=5 * BIN
            )
            for a in alphas
        ]
        false_ax.plot(alphas, [1 - r.precision for r in results], "o-", label=f"depth {depth}")
        found_ax.plot(alphas, [r.recall for r in results], "o-")
    false_ax.plot([0, 0.2], [0, 0.2], "--", color="0.5", label="promised")
    false_ax.set(xlabel="alpha", ylabel="False share of the calls")
    found_ax.set(xlabel="alpha", ylabel="Share of boundaries found", ylim=(0, 1.02))
    false_ax.legend(frameon=False)
    figure.savefig(DOCS / "images/false_share.png", dpi=110)
    return "![The false share and the share found, against alpha](images/false_share.png)"
