"""The live service: a runner for each plant, and what carries its results to the API."""
