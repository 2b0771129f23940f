"""Kernels on arrays, in bins. This folder holds what both methods use."""
