"""Readers and writers for shops, job lists and plans."""
