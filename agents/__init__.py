"""Learned rankings."""
