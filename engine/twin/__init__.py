"""The timing rules in plain Python, and the twin of the dispatch engine that is built on them.

Read it from the bottom up. `passes` has the form of a sequence, and `conditions` what it starts
from. `rules` turns each pass into constraints, `network` finds the least times that keep them, and
`timing` joins the two. `moves` and `prompt` then mirror the compiled engine's step.
"""
