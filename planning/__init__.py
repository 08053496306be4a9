"""The product: `solve`, and the planner, search, replanning and online scheduler behind it."""
