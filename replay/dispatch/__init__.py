"""The fleet's service and speed, on Manhattan and on the standard instances."""
