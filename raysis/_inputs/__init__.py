"""The distribution of a simulator's inputs, and its map to standard-normal space."""
