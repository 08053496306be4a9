"""The exact solver, and its model for CP-SAT."""
