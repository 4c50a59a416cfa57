"""Following a plant: signals in, the state of its waterway out."""
