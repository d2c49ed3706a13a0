"""From settings to a loaded world and its agents."""
