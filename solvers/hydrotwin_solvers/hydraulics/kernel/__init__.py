"""The compiled solver: one kernel for every plant, driven by the records that describe it."""
