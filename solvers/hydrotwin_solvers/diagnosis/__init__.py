"""Saying what is wrong with a plant, by weighing rival explanations against its physics."""
