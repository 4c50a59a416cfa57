"""The 1D transient model."""
