"""Streets and the fastest ways through them."""
