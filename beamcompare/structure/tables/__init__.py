"""A problem as tables of powers, for the fast paths and their certificates."""
