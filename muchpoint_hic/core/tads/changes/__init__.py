"""Changes between conditions."""
