"""Rankings, search and bounds."""
