"""The learned segmenter: a small network finds each bubble, and the picture's edge sizes it."""

from .finder import Found, Network

__all__ = ["Found", "Network"]
