"""Learned rankings: inference with NumPy, their files, and the shipped weights."""

from .agent import Agent
from .agent_file import load_agent, save_agent
from .shipped import shipped_agent

__all__ = ["Agent", "load_agent", "save_agent", "shipped_agent"]
