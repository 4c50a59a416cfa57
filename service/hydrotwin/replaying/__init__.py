"""The twin over a recording."""
