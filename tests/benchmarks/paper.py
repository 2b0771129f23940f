"""Regenerate the tables and figures of docs/paper.md."""

from functools import partial

import cooler
import numpy as np
import pandas as pd
import ruptures
from matplotlib.figure import Figure
from pages import DOCS, hardware, markdown, public, regenerate, seconds

import muchpoint_hic as mp
from muchpoint_hic import plotting, simulate

# Table 1 of Brault et al.: the Gaussian, Cauchy and exponential columns, for n1 = n/10 and n/2.
PRINTED = {
    50: ((0.83, 0.83, 0.82), (0.78, 0.79, 0.76)),
    100: ((0.81, 0.80, 0.82), (0.78, 0.80, 0.78)),
    500: ((0.78, 0.80, 0.81), (0.80, 0.78, 0.77)),
    1000: ((0.79, 0.78, 0.79), (0.78, 0.77, 0.79)),
}
LAWS = {"gaussian": (1, 2, 5), "cauchy": (1, 2, 5), "exponential": (0.5, 1, 4)}


def grid(rows, columns, width, height, **options):
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def saved(figure, name, caption):
    figure.savefig(DOCS / f"images/{name}.png", dpi=80)
    return f"![{caption}](images/{name}.png)"


def table_1(scratch):
    rows = []
    for n, halves in PRINTED.items():
        for split, printed in zip((n // 10, n // 2), halves, strict=True):
            ours = mp.calibrate_threshold(n, split, n_simulations=40_000 if n <= 100 else 10_000)
            gap = max(abs(ours - value) for value in printed)
            rows.append(
                [
                    n,
                    split,
                    ", ".join(f"{v:.2f}" for v in printed),
                    ours,
                    gap,
                    mp.calibrate_threshold(n),
                ]
            )
    return markdown(["n", "n₁", "Paper", "Simulated", "Largest gap", "Closed form"], rows)


def power(scratch):
    rng, shifts = np.random.default_rng(0), np.r_[0:0.2:0.02, 0.2:1.01:0.05]
    figure, axes = grid(1, 2, 10, 3.5, sharey=True)
    for ax, part in zip(axes, (10, 2), strict=True):
        for n in PRINTED:
            curve = []
            for shift in shifts:
                if curve[-2:] == [1, 1]:
                    break
                designs = (
                    simulate.four_blocks(n, n // part, shift=shift, seed=rng)
                    for _ in range(500 if n <= 100 else 100)
                )
                curve.append(np.mean([mp.homogeneity_test(*design).reject for design in designs]))
            ax.plot(shifts[: len(curve)], curve, ".-", label=f"n = {n}")
        ax.axhline(0.05, color="grey", linestyle=":")
        ax.set(xlabel="μ", title=f"n₁ = n / {part}")
    axes[0].set_ylabel("power")
    axes[1].legend()
    return saved(figure, "power", "Power of the two-sample test")


def frequencies(scratch):
    figure, axes = grid(2, 3, 11, 4.5, sharey=True)
    for row, n in zip(axes, (100, 400), strict=True):
        for ax, sigma in zip(row, LAWS["gaussian"], strict=True):
            fits = [
                mp.segment(simulate.chessboard(n, parameter=sigma, seed=k).matrix, 9)
                for k in range(300)
            ]
            ax.vlines(
                range(n),
                0,
                np.bincount(np.concatenate([fit.breaks for fit in fits]), minlength=n) / len(fits),
            )
            ax.set_title(f"n = {n}, \N{GREEK SMALL LETTER SIGMA} = {sigma}")
        row[0].set_ylabel("frequency")
    return saved(figure, "frequencies", "How often each position is a break")


def both_distances(design):
    matrix, breaks = design
    kernel = ruptures.KernelCPD("rbf", min_size=1).fit(matrix).predict(9)[:-1]
    return [
        simulate.break_distance(found, breaks, len(matrix))
        for found in (mp.segment(matrix, 9).breaks, kernel)
    ]


def distances(scratch):
    sizes, pictures, rows = (50, 100, 200, 300, 400), [], []
    for design in (simulate.chessboard, simulate.block_diagonal):
        figure, axes = grid(3, 3, 11, 7.5, sharey=True)
        for column, (law, parameters) in zip(axes.T, LAWS.items(), strict=True):
            means = []
            for ax, parameter in zip(column, parameters, strict=True):
                draw = partial(design, law=law, parameter=parameter)
                found = np.array(
                    [[both_distances(draw(n, seed=k)) for k in range(30)] for n in sizes]
                )
                for k, (colour, label) in enumerate((("#7fa8d9", "ranks"), ("white", "kernel"))):
                    places = np.arange(len(sizes)) + 0.36 * k - 0.18
                    boxes = ax.boxplot(
                        found[:, :, k].T,
                        positions=places,
                        widths=0.3,
                        patch_artist=True,
                        boxprops={"facecolor": colour},
                        flierprops={"markersize": 2},
                    )
                    boxes["boxes"][0].set_label(label)
                ax.set_xticks(range(len(sizes)), sizes)
                ax.set_title(f"{law}, {parameter}")
                means.append(found.mean(axis=(0, 1)))
            rows.append([design.__name__.replace("_", " "), law, *np.mean(means, axis=0).tolist()])
        axes[0, 0].legend()
        figure.supxlabel("n")
        figure.supylabel("D")
        pictures.append(saved(figure, design.__name__, f"D in the {rows[-1][0]} design"))
    return "\n\n".join([markdown(["Design", "Law", "Mean D: ranks", "kernel"], rows), *pictures])


def running_time(scratch):
    sizes, counts = (100, 200, 500, 1000, 2000, 4000), (10, 75)
    matrices = [simulate.chessboard(n).matrix for n in sizes]
    figure, ax = grid(1, 1, 5.5, 3.5)
    rows = []
    for count in counts:
        times = seconds(
            *(partial(mp.segment, matrix, count, verbose=False) for matrix in matrices), rounds=3
        )
        ax.loglog(sizes, times, "o-", label=f"L = {count}")
        rows.append([count, *times])
    ax.set(xlabel="n", ylabel="seconds")
    ax.legend()
    table = markdown(["L", *(f"n = {n}" for n in sizes)], rows)
    return "\n\n".join(
        [table, saved(figure, "running_time", "Running time against n"), hardware(scratch)]
    )


def cortex(scratch):
    clr = cooler.Cooler(public("maps/mcortex_dixon_chr19_40kb_norm.cool"))
    dixon = pd.read_table(
        public("truth/mcortex_mm9_dixon_domains.bed"), names=["chrom", "start", "end"]
    ).query("chrom == 'chr19'")
    ends = pd.DataFrame({"chrom": "chr19", "position": np.unique(dixon[["start", "end"]])})
    (means, mean_axes), (boxes, box_axes) = grid(1, 3, 13, 4.3), grid(1, 3, 9, 3.3, sharey=True)
    rows = []
    for count, mean_ax, box_ax in zip((35, 55, 75), mean_axes, box_axes, strict=True):
        table = mp.block_boundaries(clr, n_boundaries=count, verbose=False)
        plotting.plot_block_means(clr, table, "chr19", axes=(Figure().add_subplot(), mean_ax))
        gaps = (
            np.abs(table["position"].to_numpy()[:, None] - ends["position"].to_numpy())
            / clr.binsize
        )
        parts = gaps.min(axis=1), gaps.min(axis=0)
        box_ax.boxplot(parts)
        box_ax.set_xticks([1, 2], ["ours to Dixon", "Dixon to ours"])
        for ax in (mean_ax, box_ax):
            ax.set_title(f"{count} breaks")
        rows.append(
            [
                count,
                table["is_boundary"].sum(),
                *(f"{np.median(p):.1f} / {p.max():.1f}" for p in parts),
            ]
        )
    box_axes[0].set_ylabel("distance to the nearest, bins")
    both, ax = grid(1, 1, 7.5, 7.5)
    plotting.plot_square(
        clr,
        "chr19",
        upper=dixon,
        lower=table.drop(columns="is_boundary"),
        labels=("Dixon et al.", "75 breaks"),
        ax=ax,
    )
    header = [
        "Breaks",
        "Pass their test",
        "Ours to Dixon: median / Hausdorff",
        "Dixon to ours: median / Hausdorff",
    ]
    return "\n\n".join(
        [
            f"Dixon et al. list {len(dixon)} domains here, with {len(ends)} distinct ends.",
            markdown(header, rows),
            saved(means, "cortex_means", "Block means of mouse cortex chr19"),
            saved(boxes, "cortex_distances", "Distances between the two sets of boundaries"),
            saved(both, "cortex_domains", "Both sets of domains on one map"),
        ]
    )


if __name__ == "__main__":
    regenerate("paper.md", [table_1, power, frequencies, distances, running_time, cortex], [cortex])
