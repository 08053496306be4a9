"""A plan in words and tables, for people."""
