"""Planning by dispatching: a beam of partial plans, and what a running plant does with it.

`step` is the beam's compiled step and `beam` its arrays. `planning` plans a list, with or without
a preview, and `replanning` continues a plan. `twin` is the engine again, in plain Python.
"""
