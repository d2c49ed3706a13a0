"""Routing on a large network, and under traffic and closures."""
