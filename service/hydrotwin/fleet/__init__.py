"""Workers and API servers as separate processes, joined by Redis."""
