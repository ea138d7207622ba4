"""Sanna et al.'s (2008) hybrid model: conduction in the wall, and simple rules for the bubbles."""

from .plate import Plate, Site
from .run import WallRun, simulate_wall

__all__ = ["Plate", "Site", "WallRun", "simulate_wall"]
