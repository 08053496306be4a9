"""The calendar: when each machine is open, in microseconds from a plan's time 0.

`open_time.Calendar` is the one calendar in Python. It lays out the weekly shifts with `weeks`, and
takes closed times out of them with `spans`. `lookup` puts single questions to it quickly. The
compiled engine reads a table of its stretches, and only the checker works the hours out again.
"""
