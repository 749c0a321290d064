"""What a problem is, read once from its graph. Solvers and bounds ask here."""
