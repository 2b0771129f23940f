"""Checks of what callers pass: options and arrays."""
