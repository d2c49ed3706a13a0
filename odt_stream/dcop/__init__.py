"""Distributed constraint optimisation: problems, agents that exchange messages, and solvers."""
