"""Each kind of input with each kind of target, on problems with exact answers."""
