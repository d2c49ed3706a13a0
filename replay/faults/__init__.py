"""The fleet under simulated faults."""
