"""OpenStreetMap extracts as streets."""
