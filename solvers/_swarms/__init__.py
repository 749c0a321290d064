"""Population searches on the penalty form."""
