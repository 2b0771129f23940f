"""Regions in, tables out."""
