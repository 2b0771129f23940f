"""Regenerate docs/benchmarks.md."""

# This import comes first, as it puts the helpers of the tests on the path.
import pages  # isort: skip
import accuracy
import calibration
import conditions
import constants
import errors
import nesting
import pictures
import speed
import tad_changes
import tads

if __name__ == "__main__":
    on_public_maps = [
        tads.tads_in_replicates,
        tads.tads_across_bin_sizes,
        tads.visible_tads,
        tads.tads_in_shifted_views,
        tads.support,
        tads.one_locus,
        accuracy.ctcf,
        accuracy.peers,
        accuracy.in_place_of_insulation,
        accuracy.planted,
        accuracy.stability,
        accuracy.intervals,
        accuracy.sides,
        accuracy.across_bin_sizes,
        nesting.nested_domains,
        nesting.visible_domains,
        tad_changes.real_tad_changes,
        conditions.real_replicates,
        conditions.rex_sites,
        conditions.time_courses,
        constants.constants,
        conditions.real_differences,
        conditions.common_shifts,
        errors.empty_real_maps,
        errors.inversions,
        pictures.picture,
    ]
    on_simulations = [
        errors.empty_maps,
        errors.false_discoveries,
        calibration.false_share_by_alpha,
        calibration.peak_rates,
        errors.empty_blocks,
        errors.drifting_decay,
        errors.other_protocols,
        tad_changes.planted_tad_changes,
        conditions.designs,
        nesting.false_parents,
        conditions.removed_boundaries,
        pages.hardware,
        speed.against_insulation,
        speed.scaling,
        speed.other_calls,
        speed.changed_tads,
        speed.against_release,
        speed.lists,
        speed.hic_files,
        speed.memory,
        speed.start_up,
        speed.against_ruptures,
    ]
    pages.regenerate("benchmarks.md", on_public_maps + on_simulations, on_public_maps)
