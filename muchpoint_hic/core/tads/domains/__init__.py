"""Domains: the stretches between boundaries, and how they nest."""
