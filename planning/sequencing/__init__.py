"""Choosing the order of the orders. `reordering.py` is the way in."""
