"""MATSim's example scenarios."""
