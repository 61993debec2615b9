"""Splitting on problems whose tails are known exactly."""
