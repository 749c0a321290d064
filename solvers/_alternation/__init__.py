"""Alternation between beams and a surface."""
