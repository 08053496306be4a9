"""When each machine is open, in a plan's own time."""
