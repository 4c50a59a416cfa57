"""From a plant's sources to frames on the twin's clock."""
