"""Reading and writing tables of intervals."""
