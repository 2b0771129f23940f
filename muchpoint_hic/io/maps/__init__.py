"""Contact maps: coolers on disk or on a server, and .hic files."""
