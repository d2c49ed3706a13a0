"""Drives agents in virtual time or on an MQTT broker, and stores what they record."""
