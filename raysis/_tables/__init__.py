"""The one reader for every table that users bring: `reader.read_table`."""
