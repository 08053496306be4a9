"""A beam of partial plans over the moves of dispatching. A rule is a beam of one state."""
