"""The engine of the paper's scheduler, MALS, which also steps ``FlowShop-v0``.

Step j places job j's second pass. Its *option* k is the number of further jobs that get their first
pass before that. Read the modules in this order:

- `state`: the arrays that hold a partial plan.
- `options`: build each option, and `timing`: give it the earliest times.
- `trigger`: find the passes that need an action, and `repair`: make room for it.
- `step`: take the chosen option, and `result`: read the finished plan.
"""
