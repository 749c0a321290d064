"""Bounds on any objective made of rates, by a region that holds the rates."""
