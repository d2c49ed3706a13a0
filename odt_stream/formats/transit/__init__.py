"""Timetables, their live updates, sharing stations and fares."""
