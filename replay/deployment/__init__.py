"""Live runs and deployed nodes, on a real broker."""
