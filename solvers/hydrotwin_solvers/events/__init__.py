"""Finding the transients in a plant's running."""
