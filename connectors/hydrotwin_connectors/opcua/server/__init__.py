"""The OPC UA server from which a plant's SCADA reads the twin."""
