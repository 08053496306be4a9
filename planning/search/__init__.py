"""`search`, the default policy: it makes several candidate plans, and returns the best.

Start with `policy.py`. `candidates.py` runs the rules, the agents and two beams: one over passes
(in `planning/beam/`), and one over the options of MALS, the paper's scheduler (`options.py`).
`guides.py` picks the beams' networks, and `widths.py` their widths. `polishing.py` and
`early_actions.py` then improve the best plan. `episode.py` plans from the middle of an episode, and
`hidden_wear.py` steps one whose wear is hidden, along the plans of `course.py`.
"""
