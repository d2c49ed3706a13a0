"""Run folders and nodes' state files."""
