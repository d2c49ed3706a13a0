"""Itineraries: the solvers, prices on capacity, and re-planning."""
