"""Distances, projections and polygons."""
