"""REST and WebSocket. It reaches the plants only through `live.backend.Backend`."""
