"""Estimates from runs that descend from one another. docs/splitting.md has the reasoning."""
