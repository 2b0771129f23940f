"""The path that every call takes: open the maps, plan, run each region, make the table."""
