"""The service that plans itineraries, books their rides, and keeps them valid."""
