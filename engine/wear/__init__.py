"""Wear that nobody knows exactly: the true `lives`, the `belief` about them, and a log's `fit`."""
