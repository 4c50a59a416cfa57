"""What the filter does at every frame, compiled."""
