"""The single, vector and SB3 interfaces, written once for every environment's `Simulator`."""
