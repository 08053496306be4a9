"""`Policy`, and the policies that are networks: their files, the shipped ones, and users' own."""

from .agent import Agent
from .agent_file import load_agent, save_agent
from .player import Player
from .shipped import shipped_agent

__all__ = ["Agent", "Player", "load_agent", "save_agent", "shipped_agent"]
