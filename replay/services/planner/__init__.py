"""The journey planner's Pareto sets and speed."""
