"""Historian files, as people really save them, read as frames."""
