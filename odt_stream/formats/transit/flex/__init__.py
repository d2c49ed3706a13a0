"""GTFS-Flex feeds, in and out."""
