"""Many replays of one world, over a grid of fleets, ranges, strategies and seeds."""
