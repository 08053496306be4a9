"""Drawn job lists and shops, and the suites, which are fixed draws of them."""
