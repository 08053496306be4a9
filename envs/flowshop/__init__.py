"""What is particular to ``loopshop/FlowShop-v0``: its transition and its observation."""
