"""A plant's load cases, as files and a report."""
