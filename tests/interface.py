"""Describe the public interface as plain data, to hold it against a release's record."""

import inspect
import warnings
from functools import reduce

import pandas as pd

import muchpoint_hic as mp
from muchpoint_hic.cli import main


def parameters(name):
    signature = inspect.signature(reduce(getattr, name.split("."), mp))
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in signature.parameters.values()
    ]


def flags(command):
    described = {}
    for p in main.commands[command].params:
        default = p.default
        if p.name == "clr_weight_name":  # a flag that may repeat holds its default in a list
            (default,) = default
        plain = isinstance(default, str | int | float | list)
        for spelling in p.opts + p.secondary_opts:
            described[spelling] = {
                "default": default if plain and default is not False else None,
                "required": p.required,
                "repeats": p.multiple or p.nargs == -1,
                "choices": list(getattr(p.type, "choices", [])),
            }
    return described


def results(clr, truth):
    matrix, breaks = mp.simulate.chessboard(30, n_blocks=3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        calls, fit = mp.boundaries(clr), mp.segment(matrix, 2)
        sites = truth[["chrom", "start", "end"]]
        comparison = mp.compare_boundaries(sites, sites, tolerance_bp=0)
        return {
            "boundaries": calls,
            "consensus_boundaries": mp.consensus_boundaries([clr, clr]),
            "domains": mp.domains(clr),
            "boundary_track": mp.boundary_track(clr),
            "score_boundaries": mp.score_boundaries(clr, sites),
            "differential_boundaries": mp.differential_boundaries(clr, clr),
            "block_boundaries": mp.block_boundaries(clr, "chr3", n_boundaries=2, n_simulations=5),
            "compare_boundaries": comparison,
            "compare_boundaries.shared": comparison.shared,
            "compare_boundaries.only_a": comparison.only_a,
            "compare_boundaries.summary": comparison.summary().to_frame().T,
            "homogeneity_test": mp.homogeneity_test(matrix, breaks),
            "segment": fit,
            "segment.tests": fit.tests,
            "simulate.chessboard": mp.simulate.chessboard(30),
            "simulate.hic_cooler.boundaries": truth,
            "domains.nested": mp.domains(clr, nested=True),
            "domain_ends": mp.domain_ends(mp.domains(clr)),
            "diagnose": mp.diagnose(clr, "chr3"),
            "differential_boundaries.sites": mp.differential_boundaries(clr, clr, sites_df=sites),
            "score_domains": mp.score_domains(clr, mp.domains(clr).iloc[:, :3]),
            "differential_domains": mp.differential_domains(clr, clr),
            "varying_boundaries": mp.varying_boundaries({"a": clr, "b": clr}, ordered=True),
            "compare_with_insulation.on_peaks": mp.compare_with_insulation(
                clr, "chr3", peaks_df=sites
            ).on_peaks,
            "tads": mp.tads(clr),
            "insulation": mp.insulation(clr, [100_000], "chr3", append_raw_scores=True),
        }


def shape(result):
    """A table's columns with their dtypes, or another result's attributes."""
    if not isinstance(result, pd.DataFrame):
        return [name for name in dir(result) if not name.startswith("_")]
    # Text is `object` before pandas 3, and `str` from then on.
    return [[c, "text" if t.kind == "O" else t.name] for c, t in result.dtypes.items()]
