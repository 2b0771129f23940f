"""Domains: the stretches between boundaries, the TADs among them, and how they nest."""
