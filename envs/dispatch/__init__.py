"""What is particular to ``loopshop/Dispatch-v0``: its transition and its observation."""
