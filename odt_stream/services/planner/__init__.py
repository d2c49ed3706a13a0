"""The journey planner: walking, transit, taxis and shared vehicles."""
