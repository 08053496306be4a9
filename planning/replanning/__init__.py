"""From an old plan and what has happened since to the floor that planning goes on from."""
