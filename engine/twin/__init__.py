"""The timing rules in plain Python, and the twin of the dispatch engine that is built on them."""
