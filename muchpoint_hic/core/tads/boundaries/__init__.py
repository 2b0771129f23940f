"""Calling boundaries: candidates, their test, their position and their reach."""
