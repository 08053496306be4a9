"""What is particular to ``loopshop/FlowShop-v0``: its simulator, transition and observation."""
