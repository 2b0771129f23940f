"""The commands that run on a simulated map: the demo, and compiling ahead of time."""

import tempfile
import warnings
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


@click.command("compile")
def compile_kernels() -> None:
    """Compile all kernels now, so that no later run has to.

    Run it once after installing, as when building a container. Set NUMBA_CACHE_DIR to choose where
    they are kept.
    """
    import cooler

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        clr, _ = mp.simulate.hic_cooler(Path(folder, "int.cool"), chromsizes={"chr1": 3_000_000})
        maps, bins, pixels = [clr.uri], clr.bins()[:], clr.pixels()[:]
        for dtype in ("float32", "float64"):  # kernels are compiled for each type of value
            maps.append(str(Path(folder, f"{dtype}.cool")))
            scaled = pixels.assign(count=pixels["count"] ** 0.9)
            cooler.create_cooler(maps[-1], bins, scaled, dtypes={"count": dtype})
        for source in maps:
            _run_every_kernel([source])
            # Replicates are pooled in the widest type among them, so each pair differs.
            for other in maps:
                mp.differential_domains([source, other], [other, source])
        _run_every_kernel(maps)
    click.echo("All kernels are compiled.", err=True)


def _run_every_kernel(maps: list[str]) -> None:
    mp.compare_boundaries(mp.boundaries(maps), mp.domains(maps, nested=True), tolerance_bp=0)
    mp.boundaries(maps, test="omnibus")
    mp.tads(maps)
    mp.insulation(maps, 100_000)
    mp.diagnose(maps, n_simulations=1)
    mp.block_boundaries(maps, "chr1:0-1M", n_boundaries=2, n_simulations=5, verbose=False)
