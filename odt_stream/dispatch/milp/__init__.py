"""The exact baseline: all schedules of a group of vehicles, chosen at once."""
