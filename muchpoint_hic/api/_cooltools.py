"""Run `cooltools.insulation` on whatever we can read.

cooltools takes only sorted, named views and multiplicative weights. So each region's band goes
into a scratch cooler as a chromosome of its own, on which cooltools gives the same scores.
"""

import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from ..core.pyramid import MIN_BINS
from ..engine.result_tables import INTERVAL, make_table
from ..engine.study import Study


def run_insulation(study: Study, window: int, nproc: int) -> pd.DataFrame:
    """cooltools' table for a window in bins, with a row for each bin of the view."""
    genome, window_bp = study.genome, window * study.genome.binsize
    regions = [region for region in study.regions if region.n_bins >= MIN_BINS]
    spans = [
        (r, {"start": genome.starts[r.first : r.stop], "end": genome.ends[r.first : r.stop]})
        for r in regions
    ]
    table = make_table(spans, INTERVAL)
    if not regions:
        return table.assign(is_bad_bin=True, **{f"is_boundary_{window_bp}": False})
    weights = []

    def pixels() -> Iterator[dict[str, np.ndarray]]:
        first = 0
        for region in regions:
            band = study.maps(region, 2 * window)[0].pooled.nearest(2 * window)
            weights.append(band.weights)
            rows, distances = np.nonzero(band.counts.T)
            yield {
                "bin1_id": first + rows,
                "bin2_id": first + rows + distances,
                "count": band.counts[distances, rows],
            }
            first += region.n_bins

    with _quiet_cooltools(), tempfile.TemporaryDirectory() as folder:
        import cooler
        import cooltools

        path = os.path.join(folder, "band.cool")
        bins = cooler.binnify(pd.Series({f"r{k}": r.n_bins for k, r in enumerate(regions)}), 1)
        checks = dict.fromkeys(("boundscheck", "triucheck", "dupcheck"), False)
        cooler.create_cooler(
            path,
            bins,
            pixels(),
            ordered=True,
            dtypes={"count": float},
            h5opts={"compression": None},
            **checks,
        )
        scratch = cooler.Cooler(path)
        with scratch.open("r+") as group:
            group["bins/weight"] = np.concatenate(weights)
        found = cooltools.insulation(
            scratch, [window], ignore_diags=study.ignore_diags, nproc=nproc
        )
    found = found.drop(columns=list(INTERVAL), errors="ignore").reset_index(drop=True)
    return table.join(
        found.rename(columns=lambda name: name.replace(f"_{window}", f"_{window_bp}"))
    )


@contextmanager
def _quiet_cooltools() -> Iterator[None]:
    """cooltools sets up logging on import, and warns of empty regions in numpy's words."""
    handlers, level, disabled = (
        logging.root.handlers[:],
        logging.root.level,
        logging.root.manager.disable,
    )
    logging.disable(max(disabled, logging.INFO))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.root.handlers[:] = handlers
        logging.root.setLevel(level)
        logging.disable(disabled)
