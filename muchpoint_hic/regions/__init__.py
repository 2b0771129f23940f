"""How work gets done region by region, whichever statistic it is."""
