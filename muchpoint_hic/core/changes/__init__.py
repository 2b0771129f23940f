"""Tests of change between conditions, for boundaries and for domains."""
