"""`Auto`, the default method. `tuning` holds its constants, and docs/method.md its reasoning."""
