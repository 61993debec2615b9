"""The `raysis` command."""
