"""Tests of change between conditions, for boundaries and for domains.

`measures` measures every replicate at the same sites and domains, and `model` tests those strengths
for a difference between conditions. `boundary_changes` and `domain_changes` join the tests of one
site, or of one domain, into a single p-value. docs/samples.md derives the method in words.
"""
