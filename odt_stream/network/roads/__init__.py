"""Streets, their traffic, and fastest paths on them."""
