"""Compiled code: how it is compiled, a shop as tables, and a folder for each kind of step."""
