"""Finding and reading coolers."""
