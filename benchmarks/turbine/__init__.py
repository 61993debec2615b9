"""Evidence for wind from Noise, for short windows, and for the rotor stand-in."""
