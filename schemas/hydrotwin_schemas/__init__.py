"""Files and messages: what the other layers agree on. Internal."""
