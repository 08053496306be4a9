"""What follows from a shop alone: what it can hold and run, and what in it is doubtful."""
