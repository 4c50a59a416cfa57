"""Protocols, recordings and stores. Internal."""
