"""Is this map fit for the test? Each check keeps its measure, limit and wording together."""
