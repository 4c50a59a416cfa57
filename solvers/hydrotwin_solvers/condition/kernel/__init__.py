"""The compiled loops of the condition monitor. Each gives the same however a series is cut."""
