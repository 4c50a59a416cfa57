"""OPC UA: the client that reads a plant, and the server that its SCADA reads."""
