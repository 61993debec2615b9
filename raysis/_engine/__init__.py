"""The one campaign loop. It runs the same in this process and inside Ray's actors."""
