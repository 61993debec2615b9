"""Run any external program as a simulator."""

from simulators.command._command import Command

__all__ = ["Command"]
