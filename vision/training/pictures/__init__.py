"""Rendered training pictures, far more varied than real ones.

The numbers in this folder are the ranges of random draws, not thresholds. They are meant to be
wider than any rig, and grey levels are in units where white is about 1.
"""

from .scene import render_example

__all__ = ["render_example"]
