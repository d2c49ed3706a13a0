"""The DRT scenarios of MATSim."""
