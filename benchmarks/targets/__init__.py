"""Several targets in one study, and means."""
