"""What all else builds on: errors, limits, and how quantities, dates and names are read."""
