"""Shared taxis between doors and the trains that serve an airport, or any other hub."""
