"""A region's pixels near the diagonal, and how they are made ready for testing.

`band` holds the pixels, `pooling` sums several samples, `pyramid` bins them more widely, and
`coverage` fits the weights.
"""
