"""Calling boundaries: candidates, their positions, their reach and the false discovery rate."""
