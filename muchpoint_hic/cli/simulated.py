"""The two commands that need no input, as they simulate a map: `demo` and `compile`."""

import tempfile
import warnings
from pathlib import Path

import click

import muchpoint_hic as mp

from . import flags

# The demo prints at most this many of the TADs that it calls.
_MAX_DEMO_ROWS = 20


@click.command()
@flags.seed
def demo(seed: int) -> None:
    """Simulate a map, call its TADs, and compare its boundaries with the true ones."""
    click.echo("Simulating and calling a map.", err=True)
    with tempfile.TemporaryDirectory() as folder:
        clr, true_boundaries = mp.simulate.hic_cooler(Path(folder) / "demo.cool", seed=seed)
        tads = mp.tads(clr)
        called_boundaries = mp.boundaries(clr)
        binsize = clr.binsize
    comparison = mp.compare_boundaries(called_boundaries, true_boundaries, tolerance_bp=binsize)

    main_columns = tads[["chrom", "start", "end", "strength", "support"]]
    click.echo(
        main_columns.to_string(index=False, max_rows=_MAX_DEMO_ROWS, float_format="{:.3g}".format)
    )
    click.echo(
        f"\n{len(tads)} TADs, chosen among the called boundaries.\n"
        f"{comparison.n_a} calls, {comparison.n_b} true boundaries, "
        f"{comparison.n_shared} matched within one bin.\n"
        f"Precision {comparison.precision:.2f}, recall {comparison.recall:.2f}, "
        f"F1 {comparison.f1:.2f} (by chance {comparison.chance_f1:.2f})."
    )


@click.command("compile")
def compile_kernels() -> None:
    """Compile all kernels now, so that no later run has to.

    Run it once after installing, as when building a container. Set NUMBA_CACHE_DIR to choose where
    they are kept.
    """
    # numba compiles a kernel when it first runs, and again for each new type of pixel value.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        uris = _write_map_of_each_dtype(Path(folder))
        for uri in uris:
            _run_kernels_of_one_condition([uri])
            # Replicates are pooled in the widest type among them, so every pair of types is run.
            for other_uri in uris:
                mp.differential_domains([uri, other_uri], [other_uri, uri])
        _run_kernels_of_one_condition(uris)
    click.echo("All kernels are compiled.", err=True)


def _write_map_of_each_dtype(folder: Path) -> list[str]:
    """Write a small map with integer, float32 and float64 values, and return the three URIs."""
    import cooler

    clr, _ = mp.simulate.hic_cooler(folder / "int.cool", chromsizes={"chr1": 3_000_000})
    bins = clr.bins()[:]
    pixels = clr.pixels()[:]
    # The power turns the counts into fractions, like the values of a normalised map.
    fractional_pixels = pixels.assign(count=pixels["count"] ** 0.9)
    uris = [clr.uri]
    for dtype in ("float32", "float64"):
        uri = str(folder / f"{dtype}.cool")
        cooler.create_cooler(uri, bins, fractional_pixels, dtypes={"count": dtype})
        uris.append(uri)
    return uris


def _run_kernels_of_one_condition(replicates: list[str]) -> None:
    """Call enough public functions to run every kernel that does not compare conditions."""
    from matplotlib.figure import Figure

    boundaries = mp.boundaries(replicates)
    domains = mp.domains(replicates, nested=True)
    mp.compare_boundaries(boundaries, domains, tolerance_bp=0)
    mp.plotting.plot_enrichment(boundaries, domains, ax=Figure().add_subplot())
    mp.boundaries(replicates, test="omnibus")
    mp.tads(replicates)
    mp.insulation(replicates, 100_000)
    mp.diagnose(replicates, n_simulations=1)
    mp.block_boundaries(replicates, "chr1:0-1M", n_boundaries=2, n_simulations=5, verbose=False)
