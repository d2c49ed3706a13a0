"""Drives agents on an MQTT broker."""
