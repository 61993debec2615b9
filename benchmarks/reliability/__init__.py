"""Structural reliability: noise-free limit states, systems, and many inputs, from few runs."""
