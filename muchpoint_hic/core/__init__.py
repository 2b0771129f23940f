"""Arrays and bin indices: nothing here knows about coolers, tables or base pairs."""
