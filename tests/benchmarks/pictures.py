"""The pictures of real maps in the README and the manual."""

import cooltools
from accuracy import DEEP, STRANDED, load
from figures import run_page
from matplotlib.figure import Figure
from pages import DOCS, public
from PIL import Image

import muchpoint_hic as mp


def picture(scratch):
    clr, figure = load(DEEP), Figure(figsize=(11, 4.4), layout="constrained")
    mp.plotting.plot_region(
        clr,
        "chr20:44M-51M",
        boundary_df=mp.boundaries(clr),
        domain_df=mp.tads(clr),
        track_df=mp.boundary_track(clr),
        insulation_df=cooltools.insulation(clr, [125_000]),
        tracks={"CTCF": public(STRANDED)},
        ax=figure.add_subplot(),
    )
    figure.savefig(DOCS / "images/region.png", dpi=100)

    run_page("figures.md", public(""), scratch)
    (scratch / "samples").mkdir()
    run_page("samples.md", public(""), scratch / "samples", n_blocks=1)
    for path in [*scratch.glob("*.png"), *scratch.glob("samples/*.png")]:
        image = Image.open(path).convert("RGB")
        image.thumbnail((1400, 1400))  # enough for a screen
        image.save(DOCS / "images" / path.name, optimize=True)
    return "![Boundaries and TADs above insulation and CTCF motifs](images/region.png)"
