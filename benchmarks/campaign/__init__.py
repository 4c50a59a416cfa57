"""Simulated plants that differ from their drawings, with manoeuvres, noisy sensors and faults."""
