"""Shared taxis to and from the trains of an airport or another hub."""
