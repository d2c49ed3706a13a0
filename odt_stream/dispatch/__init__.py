"""Schedules and the searches over them. Nothing here knows about messages."""
