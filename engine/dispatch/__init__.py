"""One step of dispatching on any shop: append a pass to the re-entrant machine's order.

Read `state` for the data, and then `timing`, `pulls`, `step` and `bounds`. A factory adds
`open_time`, `services` and `fitting`.
"""
