"""Frequency control: how much reserve a unit can offer, and what delivering it costs."""
