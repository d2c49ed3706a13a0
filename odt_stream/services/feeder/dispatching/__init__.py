"""The feeder as a service."""
