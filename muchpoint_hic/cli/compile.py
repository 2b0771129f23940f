"""The command that compiles every kernel ahead of time."""

import tempfile
import warnings
from pathlib import Path

import click

import muchpoint_hic as mp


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
        for source in (*maps, maps):
            mp.compare_boundaries(
                mp.boundaries(source), mp.domains(source, nested=True), tolerance_bp=0
            )
            mp.boundaries(source, test="omnibus")
            mp.differential_domains(source, maps)
            mp.diagnose(source, n_simulations=1)
            mp.block_boundaries(source, "chr1:0-1M", n_boundaries=2, n_simulations=5, verbose=False)
    click.echo("All kernels are compiled.", err=True)
