"""From weighted runs to probabilities and quantiles with intervals. No files and no Ray here."""
