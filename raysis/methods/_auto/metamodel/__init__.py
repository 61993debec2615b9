"""The location–scale model that `Auto` learns from the runs so far."""
