"""The kinds of warning, so that one can be silenced or made an error without the others."""


class MuchpointWarning(UserWarning):
    """Every warning of this package is one of these."""


class MapWarning(MuchpointWarning):
    """A map's values, weights, coverage or coordinates are not what the test assumes."""


class DepthWarning(MuchpointWarning):
    """Some regions, rows or samples have too few reads or unmasked bins to be tested."""


class SettingWarning(MuchpointWarning):
    """A window, a bin size or another option does not suit the input."""


class ChromosomeWarning(MuchpointWarning):
    """Two inputs disagree on the names or lengths of chromosomes, or on which there are."""


class TableWarning(MuchpointWarning):
    """A list, view or track was read or written in a way that the caller may not expect."""


class NoReplicatesWarning(MuchpointWarning):
    """A comparison has no replicates, so it allows for sampling noise but not for biology."""


class ShiftWarning(MuchpointWarning):
    """All boundaries are stronger in one of two conditions."""
