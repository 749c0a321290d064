"""Precoders from closed forms: zero forcing and its kin, weighted MMSE and duality."""
