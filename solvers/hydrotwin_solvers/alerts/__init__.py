"""Limits, the monitor that watches them, and the life cycle of alerts."""
