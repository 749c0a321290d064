"""Points that were computed elsewhere and stored."""
