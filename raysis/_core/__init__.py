"""The words that every other package speaks in: targets, rounds, estimates and errors."""
