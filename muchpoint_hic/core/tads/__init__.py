"""The banded method: scores, proposal, test, placement, domains and differences."""
