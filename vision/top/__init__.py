"""Top views: the camera faces the wall, and bubbles grow in place, then slide or lift away."""

from .stages import find_top_events

__all__ = ["find_top_events"]
