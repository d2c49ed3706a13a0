"""The vehicle agent: a host of one vehicle or of many."""
