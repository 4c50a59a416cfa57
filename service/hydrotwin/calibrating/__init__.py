"""Calibration from files to files."""
