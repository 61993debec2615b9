"""Where plans and finished runs are kept: in memory, and durably in the study folder."""
