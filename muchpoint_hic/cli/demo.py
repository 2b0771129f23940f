"""The command that shows the main job on a simulated map."""

import tempfile
from pathlib import Path

import click

import muchpoint_hic as mp

from . import options


@click.command()
@options.seed
def demo(seed: int) -> None:
    """Simulate a map, call its TADs, and hold its boundaries against the truth."""
    click.echo("Simulating and calling a map.", err=True)
    with tempfile.TemporaryDirectory() as folder:
        clr, truth = mp.simulate.hic_cooler(Path(folder) / "demo.cool", seed=seed)
        tads, calls, binsize = mp.tads(clr), mp.boundaries(clr), clr.binsize
    result = mp.compare_boundaries(calls, truth, tolerance_bp=binsize)
    shown = tads[["chrom", "start", "end", "strength", "support"]]
    click.echo(shown.to_string(index=False, max_rows=20, float_format="{:.3g}".format))
    click.echo(
        f"\n{len(tads)} TADs, chosen among the called boundaries.\n"
        f"{result.n_a} calls, {result.n_b} true boundaries, {result.n_shared} matched within one "
        "bin.\n"
        f"Precision {result.precision:.2f}, recall {result.recall:.2f}, F1 {result.f1:.2f} "
        f"(by chance {result.chance_f1:.2f})."
    )
