"""The one set-up of every public function that analyses a map, and the provenance of its result."""

import os
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .. import __version__
from .._messages import warn
from ..io.remote import without_secrets
from ..warning_kinds import SettingWarning
from .options import Options, is_auto, listed_windows
from .plan import Plan, make_plan
from .study import LocatedMaps, Study, locate_maps, open_study
from .workers import Workers

Table = TypeVar("Table", bound=pd.DataFrame)

# Each of these arguments holds the maps of one condition.
_MAP_ARGUMENTS = ("clr", "clrs", "clrs_a", "clrs_b")

# pandas copies a table's attrs at every step, so a list in the provenance is cut to this length.
_MAX_RECORDED_ITEMS = 50


class Analysis(NamedTuple):
    """One call of a public function, ready to run.

    Attributes
    ----------
    function : str
        The function's name.
    arguments : dict
        Its arguments by name, as the user gave them.
    options : Options
        The shared options among those, with a default for each that the function lacks.
    study : Study
        The opened maps and the view.
    plan : Plan
        What to read, and how to search it.
    workers : Workers
        What the regions are shared among.
    """

    function: str
    arguments: dict[str, Any]
    options: Options
    study: Study
    plan: Plan
    workers: Workers

    def with_plan(self, **changes: Any) -> "Analysis":
        """The same analysis, with some fields of its `Plan` changed."""
        return self._replace(plan=self.plan._replace(**changes))

    def with_finest_level_only(self) -> "Analysis":
        """The same analysis, but reading the map only in its own bins, and not in wider ones."""
        assert self.plan.n_diagonals is not None
        return self.with_plan(n_diagonals=self.plan.n_diagonals[:1])

    def record_provenance(self, table: Table, **own_choices: Any) -> Table:
        """Note this call in the table's ``attrs``, in place, and return the same table.

        `own_choices` are values that the function chose by itself, beside those of the plan.
        """
        choices = self._automatic_choices() | own_choices
        return record_provenance(table, self.function, self.arguments, [self.study], choices)

    def _automatic_choices(self) -> dict[str, Any]:
        """What became of the options that were left at "auto" or None."""
        plan = self.plan
        values = {
            "window_bp": plan.window_bp,
            "size_bp": plan.tad_size_bp,
            "min_size_bp": plan.search.min_size * plan.binsize,
            "max_gap_bp": plan.window_bp,
            "divisive_weights": [source.divisive for source in self.study.sources],
        }
        choices = {
            name: values[name]
            for name, given in self.arguments.items()
            if name in values and (given is None or is_auto(given))
        }
        # With "auto", window_bp is only the window at which strengths and tracks are measured.
        # Boundaries are tested at several windows, which get an entry of their own.
        is_comparison = len(self.study.conditions) > 1
        if "window_bp" in choices and (plan.calls_boundaries or is_comparison):
            choices["tested_windows_bp"] = plan.search.sought_spans * plan.binsize
        return choices


def set_up(
    function: str,
    arguments: Mapping[str, Any],
    *,
    conditions: Sequence[LocatedMaps] | None = None,
    one_window: bool = False,
    windows_are_diamonds: bool = False,
) -> Analysis:
    """Check a call's options, open its maps and its view, and make its plan.

    Parameters
    ----------
    function : str
        The name of the public function.
    arguments : mapping
        Its ``locals()``, taken before it has any variable of its own. The maps and the `Options`
        are picked from them by name.
    conditions : list, optional
        The maps of each condition, if the function has located them itself. By default they are
        taken from the arguments that `_MAP_ARGUMENTS` names.
    one_window : bool
        Refuse a list of several windows.
    windows_are_diamonds : bool
        Take ``window_bp`` as cooltools does, for the side of the insulation score's diamond.
    """
    options = Options.from_arguments(arguments)
    workers = Workers(options.nproc, options.map_functor, options.verbose)
    if one_window and len(listed_windows(options.window_bp)) > 1:
        raise ValueError("window_bp takes one window here, not a list. Call once for each window.")
    if conditions is None:
        names = [name for name in _MAP_ARGUMENTS if name in arguments]
        conditions = [locate_maps(arguments[name], name) for name in names]
    study = open_study(
        conditions,
        options.view_df,
        options.clr_weight_name,
        options.divisive_weights,
        options.ignore_diags,
    )
    plan = make_plan(
        options, study.genome, study.ignore_diags, windows_are_diamonds=windows_are_diamonds
    )

    can_be_opened_by_workers = all(
        source.location.map_file.can_be_opened_by_workers for source in study.sources
    )
    if not workers.is_serial and not can_be_opened_by_workers:
        warn(
            SettingWarning,
            "A cooler on a file object cannot be sent to workers, so this runs in one process. To "
            "use nproc or map_functor, give the path of a file.",
        )
        workers = Workers(verbose=workers.verbose)
    return Analysis(function, dict(arguments), options, study, plan, workers)


def record_provenance(
    table: Table,
    function: str,
    arguments: Mapping[str, Any],
    studies: Sequence[Study] = (),
    automatic_choices: Mapping[str, Any] | None = None,
) -> Table:
    """Note in the table's ``attrs``, in place, how it was made, and return the same table.

    A function that reads no map has no study, and `diagnose` has one for each resolution.
    """
    record: dict[str, Any] = {
        "package": "muchpoint-hic",
        "version": __version__,
        "function": function,
    }
    settings = {
        name: _for_json(value) for name, value in arguments.items() if name not in _MAP_ARGUMENTS
    }
    if studies:
        record["maps"] = [
            _for_json(list(dict.fromkeys(source.uri for source in sources)))
            for study in studies
            for sources in study.sources_by_condition
        ]
        binsizes = [study.genome.binsize for study in studies]
        record["binsize"] = binsizes if len(studies) > 1 else binsizes[0]
        record["view"] = _for_json([f"{r.chrom}:{r.start}-{r.end}" for r in studies[0].regions])
        settings["ignore_diags"] = studies[0].ignore_diags
    # The settings keep their "auto", so that they can be passed to the function again.
    automatic = {name: _for_json(value) for name, value in (automatic_choices or {}).items()}
    table.attrs["provenance"] = record | {"settings": settings, "automatic": automatic}
    return table


def _for_json(value: Any) -> Any:
    """An argument in a short form that JSON can hold, and without the secrets of a URL."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, str | os.PathLike):
        return without_secrets(str(os.fspath(value)))
    if isinstance(value, pd.DataFrame | pd.Series):
        return f"a table of {len(value):,} rows"
    if isinstance(value, Collection):
        items = [_for_json(item) for item in islice(value, _MAX_RECORDED_ITEMS)]
        if len(value) > len(items):
            items.append(f"and {len(value) - len(items):,} more")
        return items
    return getattr(value, "__qualname__", type(value).__name__)
