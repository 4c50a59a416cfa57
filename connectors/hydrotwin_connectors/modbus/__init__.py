"""Modbus TCP and RTU, for reading only."""
