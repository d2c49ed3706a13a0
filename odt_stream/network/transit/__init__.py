"""Timetables, the runs of each day, and predictions."""
