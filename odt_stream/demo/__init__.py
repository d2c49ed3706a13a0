"""The generated town."""
