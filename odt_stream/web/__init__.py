"""The live map and the HTTP API: one more client of the broker, in a process of its own."""
