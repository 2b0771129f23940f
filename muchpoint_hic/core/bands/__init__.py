"""A region's pixels near the diagonal: their coverage, their wider bins, and pools of them."""
