"""Coolers, views and text files: nothing here knows about statistics."""
