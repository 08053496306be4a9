"""From an old plan, and what has happened since, to the floor that planning goes on from.

`events` reads the caller's arguments, with the help of the `changed_` modules. `past` reads the
floor off the old plan. `apply` changes a floor by events, for replanning and for the online
scheduler alike: `happened` tells what has really run, and `recovery` finishes the work in progress.
"""
