"""Pictures of a plan. They need no environment."""
