"""Kept so that a `RegionFailed` which was pickled with an earlier version can be loaded."""
