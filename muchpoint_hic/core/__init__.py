"""The method, on numpy arrays and in bins. Nothing here knows of files or tables."""
