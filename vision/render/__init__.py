"""Synthetic boiling footage with exact truth. It shares no code with the analysis."""

from .history import History, Life
from .rendering import Rendering, render
from .scene import Scene, read_scene, shipped_scenes
from .scoring import Score, score
from .truth import Truth

__all__ = [
    "History",
    "Life",
    "Rendering",
    "Scene",
    "Score",
    "Truth",
    "read_scene",
    "render",
    "score",
    "shipped_scenes",
]
