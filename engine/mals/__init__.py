"""One step of MALS on any shop.

Read `state` for the data, and then `options`, `timing`, `trigger` and `repair`.
"""
