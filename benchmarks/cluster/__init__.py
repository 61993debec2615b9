"""Campaigns on many workers, real and simulated."""
