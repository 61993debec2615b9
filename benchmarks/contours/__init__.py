"""Environmental contours: their geometry on a known model, and their fit to real records."""
