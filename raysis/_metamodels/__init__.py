"""Cheap models of the simulator. They steer where runs go, and never enter an estimate."""
