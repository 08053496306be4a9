"""``loopshop/Factory-v0``: what it adds to the kernel and the observation of ``Dispatch-v0``."""
