"""History in SQLite or TimescaleDB. `store.open_store` is the way in."""
