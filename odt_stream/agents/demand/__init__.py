"""The demand source, and its gateway for bookings from outside."""
