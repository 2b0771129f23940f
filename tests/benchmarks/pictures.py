"""The pictures of real maps in the README and the manual."""

import cooltools
from accuracy import DEEP, STRANDED, load
from conditions import degron
from matplotlib.figure import Figure
from pages import DOCS, public

import muchpoint_hic as mp


def picture(scratch):
    clr, figure = load(DEEP), Figure(figsize=(11, 4.6), layout="constrained")
    mp.plotting.plot_region(
        clr,
        "chr20:44M-51M",
        boundary_df=mp.boundaries(clr),
        domain_df=mp.domains(clr, nested=True),
        track_df=mp.boundary_track(clr),
        insulation_df=cooltools.insulation(clr, [125_000]),
        tracks={"CTCF": public(STRANDED)},
        depth_bp=1_500_000,
        ax=figure.add_subplot(),
    )
    figure.savefig(DOCS / "images/region.png", dpi=100)

    sides, figure = degron(), Figure(figsize=(12, 5.6), layout="constrained")
    changes, labels = mp.differential_boundaries(*sides), ("control", "auxin")
    axes = figure.subplot_mosaic("ms;rs", width_ratios=[1.8, 1], height_ratios=[1.4, 1])
    for name in "mr":
        options = {"labels": labels, "depth_bp": 1_000_000, "log_ratio": name == "r"}
        mp.plotting.plot_differential(*sides, "chr18:4M-12M", changes, ax=axes[name], **options)
    axes["r"].get_legend().remove()
    mp.plotting.plot_strengths(changes, labels=labels, ax=axes["s"])
    figure.savefig(DOCS / "images/differential.png", dpi=85)
    return "![Calls and nested domains above insulation and CTCF motifs](images/region.png)"
