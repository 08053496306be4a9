"""Learned rankings: inference with NumPy, their files, and the shipped weights."""

from loopshop.agents.agent import Agent
from loopshop.agents.agent_file import load_agent, save_agent
from loopshop.agents.shipped import shipped_agent

__all__ = ["Agent", "load_agent", "save_agent", "shipped_agent"]
