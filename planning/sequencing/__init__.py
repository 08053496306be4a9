"""Choose the sequence in which a list's orders are made. Start with `reordering.py`.

Each order that may move is a *block* of jobs (`blocks.py`), and an *ordering* is an array of the
blocks' indices. A fast estimate (`estimate.py`) times an ordering on a simplified line (`line.py`),
and iterated greedy search (`greedy.py`, `insertion.py`) looks for a good one. `trials.py` checks
its proposals with real plans, and `ties.py` chooses among equally good ones.
"""
