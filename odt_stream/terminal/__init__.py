"""Flags and printing, for the commands of the core and of the services."""
