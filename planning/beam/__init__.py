"""A beam search over the moves of dispatching: it keeps the best few partial plans at each step.

`states.py` is its Python side, `expansion.py` its compiled step, and `scoring.py` runs the network
that guides it. A rule, or an agent's greedy choice, is a beam of one partial plan.
"""
