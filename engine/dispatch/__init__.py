"""The dispatch engine: it builds a plan for any shop, one pass of the re-entrant machine at a time.

docs/dispatch.md gives the rules, and `engine/twin` has the same logic in plain Python. Read the
modules in this order:

- `state`: the arrays that hold a partial plan, and the words that all the others use.
- `timing`: append one pass. `pulls`: delay earlier passes where the new one requires it.
- `step`: try and take moves. `prompt`: the moves that are masked because they hold work back.
- `bounds`: the lower bound from which rewards come.
- `floor`, `result` and `late`: start from a given state, and read the finished plan.

In this package a *factory* is a shop with shifts, stops, one-pass types or services. Its tables
have a `factory` (see `factory`, `factory_tables` and `week`), and its timing also needs
`open_time`, `services`, `fitting` and `rounds`. `annealing` and `wishes` polish its plans.

Throughout, `kind` is a job's type, and `second` is 1 for a job's last pass and 0 for a first pass.
"""
