"""Where the local methods start."""
