"""`Policy`, and the policies that are networks: their files, the shipped ones, and users' own."""

from .agent import Agent
from .agent_file import load_agent, save_agent
from .shipped import shipped_agent

__all__ = ["Agent", "load_agent", "save_agent", "shipped_agent"]
