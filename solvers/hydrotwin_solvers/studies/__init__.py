"""Load cases from a steady state, and look-ahead and what-if from the twin's state."""
