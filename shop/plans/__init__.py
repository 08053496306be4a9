"""A finished plan, its metrics, and how it is made from the times that a planner found."""
