"""Honest relaxations: easier problems whose optimum is no worse, for where nothing is tight."""
