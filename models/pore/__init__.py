"""Murthy's (2004) level-set simulation of bubbles that grow on a pore, in axisymmetric form."""

from .case import Pore
from .run import PoreRun, simulate_pore

__all__ = ["Pore", "PoreRun", "simulate_pore"]
