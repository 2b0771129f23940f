"""Regenerate docs/benchmarks.md."""

import pages  # isort: skip (first, as it puts the tests' helpers on the path)
import accuracy
import errors
import speed

if __name__ == "__main__":
    on_public_maps = [
        accuracy.ctcf,
        accuracy.planted,
        accuracy.stability,
        accuracy.real_differences,
        accuracy.picture,
    ]
    on_simulations = [
        errors.empty_maps,
        errors.false_discoveries,
        errors.empty_blocks,
        errors.removed_boundaries,
        pages.hardware,
        speed.against_insulation,
        speed.scaling,
        speed.memory,
        speed.start_up,
        speed.against_ruptures,
    ]
    pages.regenerate("benchmarks.md", on_public_maps + on_simulations, on_public_maps)
