"""Simulators to study with raysis: test problems, external programs and the NREL chain."""
