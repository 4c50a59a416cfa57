"""Asset condition: what the plant's running costs in life, efficiency and money."""
