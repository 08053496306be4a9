"""The exact solver, and its model for CP-SAT.

`solver.py` is the policy. `whole_model.py` joins the model from its parts: `order_model.py` for the
times and sequences, `maintenance_model.py`, and `work_model.py` for constraints that speed it up.
"""
